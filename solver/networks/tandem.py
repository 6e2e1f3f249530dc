"""Links in series, each with a constant capacity and an infinite buffer.

The first k backlogs add up to that of the sources on the slowest of those k links alone (Kella
and Whitt, 1992). So a link that is no slower than one before it stays empty. A slower one fills
at the difference of the two capacities while the earlier is busy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fluidq.solver.delay import Delay, delay
from fluidq.solver.errors import (
    FieldPath,
    InvalidModelError,
)
from fluidq.solver.model import FluidModel
from fluidq.solver.networks.backlog import (
    Backlog,
    EmptyBacklog,
    LaterBacklog,
    WholeBacklog,
    ever_waits,
)
from fluidq.solver.networks.delays import inverted_delay, no_delay
from fluidq.solver.networks.network import Network
from fluidq.solver.parameters import read_list
from fluidq.solver.sources.checks import check_sources
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.sources.traffic import balanced
from fluidq.solver.systems.multiplexer import Multiplexer
from fluidq.solver.systems.session_cut import cut_for


@dataclass(frozen=True, eq=False)
class Tandem(Network):
    """The `sources` feed the first link, and each link feeds the next.

    `delay()` is that from end to end, and `delay(k)` that at link k.
    """

    sources: Sequence[Source]
    capacities: Sequence[float]

    part: ClassVar[str] = "node"
    _fed_by: ClassVar[str] = "sources"

    def __post_init__(self) -> None:
        if not len(capacities := read_list(self.capacities, "capacities")):
            raise InvalidModelError("There is no link. Give at least one.", ("capacities",))
        if not capacities.all():
            path = ("capacities", int(capacities.argmin()))
            raise InvalidModelError("This is 0. Give a finite number above 0.", path)
        check_sources((("sources", index), source) for index, source in enumerate(self.sources))
        object.__setattr__(self, "sources", cut_for(self.sources, self._slowest[0]))
        _ = self.size

    @property
    def size(self) -> int:
        return Multiplexer(self.sources, self._slowest[0]).size

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"link {index}" for index in range(len(self._slowest)))

    @cached_property
    def _slowest(self) -> list[float]:
        """By link, the least capacity so far. Two that differ by rounding alone are equal."""
        first, *later = read_list(self.capacities, "capacities")
        slowest = [float(first)]
        for capacity in later:
            slowest.append(min(slowest[-1], float(balanced(capacity, slowest[-1]))))
        return slowest

    def _form(self, index: int) -> FluidModel:
        return Multiplexer(self.sources, self._slowest[index]).matrix_form()

    def _limit(self, index: int) -> tuple[int, FieldPath]:
        link = self._slowest.index(self._slowest[index])
        return link, ("capacities", link)

    def _backlog(self, index: int) -> Backlog:
        total, name = self._queue(index), self.names[index]
        offered = total.measures.offered_rate or 0.0
        gap = self._slowest[index - 1] - self._slowest[index] if index else None
        if gap == 0 or not ever_waits(total):
            return EmptyBacklog(name, offered)
        if gap is None or not ever_waits(ahead := self._queue(index - 1)):
            return WholeBacklog(name, offered, total)
        rates = ahead.model.regimes[0].rates
        return LaterBacklog(name, offered, total, ahead, rates, np.full(len(rates), gap))

    def _delay(self, index: int) -> Delay:
        backlog, total = self.backlog(index), self._queue(index)
        if isinstance(backlog, EmptyBacklog):
            return no_delay(total, backlog.name)
        if not isinstance(backlog, LaterBacklog):
            return delay(total.model, total)
        # This link is empty just when all before it are, and then it sees the sources themselves.
        undelayed = float(total.masses[0].per_state @ np.asarray(total.model.regimes[0].inflow))
        tail, rate = backlog.delay_tail(self._slowest[index]), backlog.offered_rate
        return inverted_delay(total, backlog.name, tail, undelayed / rate, backlog.mean / rate)
