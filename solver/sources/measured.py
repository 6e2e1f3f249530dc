"""A source whose rate was measured. It can be replayed, and has no chain."""

from dataclasses import dataclass

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import UnsupportedError
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.sources.traffic import Traffic


@dataclass(frozen=True, eq=False)
class Measured(Source):
    """`rates` has one for each interval of the replay, and a share of it may have low priority.

    If they are sums of single arrivals, `events` has the time and the size of each.
    """

    rates: Floats
    low_priority_share: float = 0.0
    events: tuple[Floats, Floats] | None = None

    @property
    def low_priority_field(self) -> str | None:
        return "low_priority_share" if self.low_priority_share else None

    @property
    def _states(self) -> int:
        return 1

    def single(self) -> Traffic:
        raise UnsupportedError('This question needs a fitted source. Ask for "method": "fit".')
