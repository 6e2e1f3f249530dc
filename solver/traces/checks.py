"""The fitted source's capacities beside the replay's."""

from dataclasses import dataclass

from fluidq.solver.errors import Notice
from fluidq.solver.planning import dimension
from fluidq.solver.systems import MarkovSource, Multiplexer
from fluidq.solver.traces.sizing import replay_capacity
from fluidq.solver.traces.trace import Trace


@dataclass(frozen=True)
class Check:
    """The capacity that meets this loss with this buffer, in the replay and for the source."""

    buffer: float
    loss_ratio: float
    replay_capacity: float
    model_capacity: float


def check(trace: Trace, source: MarkovSource, buffer: float, loss_ratio: float) -> Check:
    def loss(capacity: float) -> float:
        return Multiplexer([source], capacity, buffer).solve().measures.loss_ratio or 0.0

    needed = replay_capacity(trace, loss_ratio, buffer=buffer)
    return Check(buffer, loss_ratio, needed, dimension(loss, loss_ratio, needed).value)


def poor_fit(checks: tuple[Check, ...]) -> list[Notice]:
    ratios = [each.model_capacity / each.replay_capacity for each in checks]
    if all(abs(ratio - 1) <= 0.1 for ratio in ratios):
        return []
    detail = (
        f"The source needs {min(ratios):.2f} to {max(ratios):.2f} times the replay's capacity. "
        "Allow more states, or size from the replay."
    )
    return [Notice("poor_fit", detail)]
