"""Classes of sources against a constant capacity: what follows from single sources alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import coo_array

from fluidq.solver.arrays import EPS
from fluidq.solver.errors import TooLargeError
from fluidq.solver.fields import read_vector
from fluidq.solver.large.source_chain import SourceChain
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.sources.source_classes import BirthDeath, Source
from fluidq.solver.stationary.checks import require_finite

# As in `sources.traffic.balanced`: a drift this small beside the capacity is rounding alone.
_BALANCED = 16 * EPS
_MOST_SINGLE, _MOST_TOGETHER = 500, 50_000
_LOG_RANGE = 600


@dataclass(frozen=True, eq=False)
class Load:
    """The drift is `steady_rate` plus the rates of all the `chains`, less the `capacity`."""

    chains: tuple[SourceChain, ...]
    steady_rate: float
    capacity: float

    @classmethod
    def of(cls, sources: Iterable[Source], capacity: float) -> "Load":
        """Classes that are alike are merged, and those with one rate need no chain."""
        sources = [source for source in sources if source.count]
        _require_size(sources)
        chains: dict[bytes, SourceChain] = {}
        steady = 0.0
        for chain in map(chain_of, sources):
            if np.ptp(chain.rates) == 0:
                steady += chain.count * float(chain.rates[0])
                continue
            earlier = chains[chain.identity].count if chain.identity in chains else 0
            chains[chain.identity] = replace(chain, count=chain.count + earlier)
        return cls(tuple(chains.values()), steady, capacity)

    def mirrored(self) -> "Load":
        """The load on the free space of a finite buffer: every drift has the other sign."""
        chains = tuple(chain.mirrored() for chain in self.chains)
        return Load(chains, -self.steady_rate, -self.capacity)

    @cached_property
    def mean_rate(self) -> float:
        return math.fsum([self.steady_rate, *(c.count * c.mean_rate for c in self.chains)])

    @property
    def mean_drift(self) -> float:
        return self._drift(self.mean_rate)

    @cached_property
    def peak_drift(self) -> float:
        return self._drift(self.steady_rate + sum(c.count * c.rates.max() for c in self.chains))

    @property
    def all_fluid_waits(self) -> bool:
        """Whether the capacity is passed whenever anything flows."""
        rates = np.concatenate([[math.inf], *(chain.rates for chain in self.chains)])
        silent = self.steady_rate + sum(chain.rates.min() for chain in self.chains) == 0
        return bool(silent and self._drift(rates[rates > 0].min()) > 0)

    @property
    def least_drift(self) -> float:
        """Below this a drift counts as zero."""
        return _BALANCED * abs(self.capacity)

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of the total rate."""
        spreads = (c.count**0.5 * c.root * (c.rates - c.mean_rate) for c in self.chains)
        return math.hypot(*(math.hypot(*spread) for spread in spreads))

    @property
    def is_reversible(self) -> bool:
        return all(chain.is_reversible for chain in self.chains)

    @cached_property
    def slowest_rate(self) -> float:
        """The spectral gap of the product chain."""
        return min(chain.relaxation_rate for chain in self.chains)

    @cached_property
    def stiffness(self) -> float:
        """The ratio of a source's longest time to its shortest, at its greatest."""
        return max(max(c.exits.max() / c.relaxation_rate, 1.0) for c in self.chains)

    @cached_property
    def shortest_climb(self) -> float:
        """About the least that the level moves between two changes of the total rate."""
        steps = (np.ptp(chain.rates) / chain.exits.max() / chain.count for chain in self.chains)
        return float(min(steps, default=1.0))

    @cached_property
    def decay_rate(self) -> float:
        """The γ at which the effective bandwidths fill the capacity. Some drift must be above 0."""
        return self.rate_filling(-self.mean_drift)

    def excess_bandwidth(self, s: float) -> float:
        """The effective bandwidth of all the sources at s, less their mean rate."""
        return sum(c.count * c.tilt(s)[0] for c in self.chains) / s

    def rate_filling(self, room: float) -> float:
        """The s whose `excess_bandwidth` is `room`, or 0 if there is no room."""
        if room <= 0:
            return 0.0

        def overshoot(log_s: float) -> float:
            if not abs(log_s) < _LOG_RANGE:
                raise out_of_range()
            require_finite(share := self.excess_bandwidth(math.exp(log_s)) / room)
            return share - 1

        # Start from the heavy-traffic decay rate, with every class as slow as the slowest.
        low = high = math.log(room / self.deviation) + math.log(self.slowest_rate / self.deviation)
        while overshoot(low) > 0:
            low, high = low - 2, low
        while overshoot(high) <= 0:
            low, high = high, high + 2
        return math.exp(brentq(overshoot, low, high, xtol=1e-14))

    def _drift(self, rate: float) -> float:
        drift = float(rate - self.capacity)
        return drift if abs(drift) > self.least_drift else 0.0


def _require_size(sources: list[Source]) -> None:
    widest = max((s.single_size for s in sources if not isinstance(s, BirthDeath)), default=0)
    if widest > _MOST_SINGLE or sum(source.single_size for source in sources) > _MOST_TOGETHER:
        raise TooLargeError(
            f"A single source may have {_MOST_SINGLE} states here, unless it is a birth-death "
            f"chain, and one of each class {_MOST_TOGETHER:,} together. Use fewer of them.",
            ("sources",),
        )


def chain_of(source: Source) -> SourceChain:
    if isinstance(source, BirthDeath):
        # A long chain of this kind would not fit a dense matrix.
        birth, death = (np.array(rates, float).ravel() for rates in (source.birth, source.death))
        lower, size = np.arange(len(birth)), len(birth) + 1
        places = np.append(lower, lower + 1), np.append(lower + 1, lower)
        rates = read_vector(source.rates, ("rates",), size)
        moves = coo_array((np.append(birth, death), places), shape=(size, size))
        return SourceChain.of(moves, rates, int(source.count))
    single = source.single()
    return SourceChain.of(coo_array(single.moves), single.rates, int(source.count))
