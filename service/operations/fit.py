"""/v1/fit: a Markov source that loads a queue as a trace does."""

from fluidq.schemas.trace_operations import FitRequest
from fluidq.schemas.units import AMOUNT, FREQUENCY, RATE
from fluidq.service.operations.handler import Handler
from fluidq.service.operations.trace import EXAMPLE
from fluidq.service.stages.context import Context
from fluidq.service.stages.trace_warnings import coarse_samples
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload


def run(request: FitRequest, context: Context) -> Payload:
    measured = context.traces["trace",]
    fit = measured.fit(request.states, context.progress)
    amount, rate, frequency = (float(context.units.size(of)) for of in (AMOUNT, RATE, FREQUENCY))
    return {
        "source": {"generator": fit.generator / frequency, "rates": fit.rates / rate},
        "checks": [
            {
                "buffer": check.buffer / amount,
                "loss_ratio": check.loss_ratio,
                "replay_capacity": check.replay_capacity / rate,
                "model_capacity": check.model_capacity / rate,
            }
            for check in fit.checks
        ],
        "warnings": notices([*measured.warnings(fit), *coarse_samples(measured)], root=()),
    }


HANDLER = Handler(
    description="A Markov source with the trace's mean rate that needs the same capacity as the "
    "trace's replay over a wide range of buffers and losses, and the checks that show how nearly.",
    run=run,
    examples={"A source of three states": {"trace": EXAMPLE, "states": 3}},
)
