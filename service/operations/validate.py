"""/v1/validate: what is known of a model before it is solved."""

from fluidq.schemas.limits import Limits
from fluidq.schemas.validate import ValidateRequest
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.matrix_form import matrix_form, value_count
from fluidq.service.queues.models import form_of, model_hash
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload
from fluidq.solver import FluidModel, Notice


def run(request: ValidateRequest, context: Context) -> Payload:
    queue = context.route(request.method, needs_matrix=True).queue(request.model)
    stability = queue.assess()
    written, omission = _written(form_of(queue), context.limits)
    if not queue.labels:
        detail = "This model is solved without its matrix form, so it has no list of states either."
        omission = [Notice("matrix_form_omitted", detail)]
    states = queue.size if queue.size < 2**53 else float(queue.size)
    return {
        "model_hash": model_hash(request.model, queue),
        "size": {"states": states, "regimes": len(stability.mean_drifts)},
        "states": queue.labels,
        "mean_drift": stability.mean_drifts[-1],
        "mean_drifts": stability.mean_drifts,
        "stable": stability.stable,
        "warnings": notices([*queue.warnings, *omission]),
        "matrix_form": written,
    }


def _written(form: FluidModel | None, limits: Limits) -> tuple[Payload | None, list[Notice]]:
    """The matrix form, unless it has more values than a response may hold."""
    if form is None:
        return None, []
    written = matrix_form(form)
    if (count := value_count(written)) <= limits.max_values:
        return written, []
    detail = f"The matrix form has {count:,} values, over the limit of {limits.max_values:,}."
    return None, [Notice("matrix_form_omitted", detail)]


HANDLER = Handler(
    description="A model's size, mean drift, stability, warnings and matrix form. "
    "An unstable model is reported, not refused.",
    run=run,
    examples={
        "An on-off source": {"model": {"generator": [[-1, 1], [2, -2]], "rates": [-1, 1]}},
    },
)
