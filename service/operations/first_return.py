"""/v1/first-return: the matrix Ψ and its Laplace transform."""

from fluidq.schemas.times import FirstReturnRequest
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.models import model_hash
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload
from fluidq.solver.returns import ReturnMethod


def run(request: FirstReturnRequest, context: Context) -> Payload:
    queue = context.route().queue(request.model)
    answer = queue.first_return(request.s, ReturnMethod(request.method))
    return {
        "model_hash": model_hash(request.model, queue),
        "states": queue.labels,
        **vars(answer),
        "warnings": notices(answer.warnings),
    }


HANDLER = Handler(
    description="The probabilities of the states in which the level first comes back down to "
    "where it started, or their Laplace transform in time. For first-order models with one "
    "regime, stable or not.",
    run=run,
    examples={
        "A queue that drifts upward": {
            "model": {"generator": [[-2, 2], [1, -1]], "rates": [-1, 1]},
        },
    },
)
