"""A battery, a reservoir or a tank between a supply and a demand, and a policer."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import ClassVar, NamedTuple

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.delay import Delay
from fluidq.solver.errors import FieldPath, InvalidModelError, UnstableModelError, UnsupportedError
from fluidq.solver.model import FluidModel
from fluidq.solver.parameters import check_buffer, check_non_negative, check_positive
from fluidq.solver.results import Measures
from fluidq.solver.sources.checks import check_sources
from fluidq.solver.sources.source_classes import Constant, MarkovSource, Source
from fluidq.solver.sources.traffic import Traffic, balanced, combine, joint_size
from fluidq.solver.systems.solution import MatrixSolution, SystemMeasures, SystemSolution
from fluidq.solver.systems.source_driven import FedModel
from fluidq.solver.systems.system import System

Side = float | Source | Sequence[Source]
Sources = list[tuple[FieldPath, Source]]


class Exchange(NamedTuple):
    """Rates, by state or by interval. `net` moves the level while it is neither empty nor full.

    `spilt` and `unmet` are what the limits of power turn away, whatever the level.
    """

    supply: Floats
    demand: Floats
    net: Floats
    spilt: Floats
    unmet: Floats

    def means(self, weights: Floats) -> "Exchange":
        return Exchange(*(np.asarray(weights @ each) for each in self))


class Storage(System):
    """A level that a supply fills and a demand draws on. Supply meets demand first."""

    _remedy: ClassVar[str] = "Give the store a finite buffer."

    @property
    @abstractmethod
    def sides(self) -> tuple[Sources, Sources]:
        """Of the supply and of the demand."""

    @property
    @abstractmethod
    def top(self) -> float:
        """The level at which it is full."""

    @abstractmethod
    def exchange(self, supply: Floats, demand: Floats) -> Exchange: ...

    @abstractmethod
    def measured(self, level: Measures, means: Exchange, shortfall: float) -> SystemMeasures:
        """`level` with the figures of this system. `shortfall` is the draw on an empty level."""

    @cached_property
    def size(self) -> int:
        return joint_size(source.size for side in self.sides for _, source in side)

    def solve(self) -> SystemSolution:
        matrix, exchange = self._solution, self._chain[1]
        shortfall = float(matrix.masses[0].per_state @ np.maximum(-exchange.net, 0.0))
        means = self._means(matrix.measures.state_probabilities)
        return MatrixSolution(matrix, self.measured(matrix.measures, means, shortfall))

    def delay(self, index: int | None = None) -> Delay:
        raise UnsupportedError(
            "Nothing waits here, so there is no delay. Solve the model.", ("type",)
        )

    def _means(self, probabilities: Floats) -> Exchange:
        return self._chain[1].means(probabilities)

    @cached_property
    def _chain(self) -> tuple[Traffic, Exchange]:
        """All sources as one chain, with the supply in `rates` and the demand in `low_rates`."""
        traffic = reduce(combine, self._streams())
        return traffic, self.exchange(traffic.rates, traffic.low_rates)

    def _streams(self) -> Iterator[Traffic]:
        for side in self.sides:
            for path, source in side:
                own = source.traffic().named(source.name or " ".join(map(str, path)))
                yield own if side is self.sides[0] else replace(own.silenced(), low_rates=own.rates)

    def _build(self) -> FluidModel:
        traffic, exchange = self._chain
        own = ((path, each) for side in self.sides for path, s in side for each in s.warnings)
        notices = [replace(notice, path=(*path, *notice.path)) for path, notice in own]
        return FedModel(
            traffic.moves, exchange.net, buffer=self.top, states=traffic.labels, notices=notices
        )

    def _unstable(self) -> UnstableModelError:
        detail = (
            f"The supply keeps up with the demand, so the level grows without bound. {self._remedy}"
        )
        return UnstableModelError(detail, ("buffer",))


@dataclass(frozen=True, eq=False)
class Store(Storage):
    """Of a surplus, up to `max_charge` is taken in, and the level gains `charge_efficiency` of it.

    Of a deficit, up to `max_discharge` is given out, and the level loses that over
    `discharge_efficiency`.
    """

    supply: Side
    demand: Side
    buffer: float = math.inf
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    max_charge: float = math.inf
    max_discharge: float = math.inf

    def __post_init__(self) -> None:
        check_buffer(self.buffer)
        for name in ("charge_efficiency", "discharge_efficiency"):
            if not 0 < (share := getattr(self, name)) <= 1:
                detail = f"This is {share:g}. Give a share above 0 and at most 1, such as 0.95."
                raise InvalidModelError(detail, (name,))
        for name in ("max_charge", "max_discharge"):
            if not (rate := getattr(self, name)) >= 0:
                detail = f"This is {rate:g}. Give 0 or more, or nothing for no limit."
                raise InvalidModelError(detail, (name,))
        check_sources(source for side in self.sides for source in side)

    @cached_property
    def sides(self) -> tuple[Sources, Sources]:
        return _sources(self, "supply"), _sources(self, "demand")

    @property
    def top(self) -> float:
        return self.buffer

    def exchange(self, supply: Floats, demand: Floats) -> Exchange:
        gap = balanced(supply, demand) - demand
        surplus, deficit = np.maximum(gap, 0.0), np.maximum(-gap, 0.0)
        taken, given = np.minimum(surplus, self.max_charge), np.minimum(deficit, self.max_discharge)
        net = taken * self.charge_efficiency - given / self.discharge_efficiency
        return Exchange(supply, demand, net, surplus - taken, deficit - given)

    def measured(self, level: Measures, means: Exchange, shortfall: float) -> SystemMeasures:
        unmet = float(means.unmet) + shortfall * self.discharge_efficiency
        spilt = float(means.spilt) + (level.loss_rate or 0.0) / self.charge_efficiency
        return SystemMeasures.of(
            level, unmet_ratio=_share(unmet, means.demand), spill_ratio=_share(spilt, means.supply)
        )

    @property
    def _bottleneck(self) -> str:
        return "demand"


@dataclass(frozen=True, eq=False, kw_only=True)
class NetStore(Store):
    """A store whose measured supply and demand were fitted as one series: the `net` rate.

    `means` has what the measurements themselves average.
    """

    net: Floats
    generator: Floats
    means: Exchange

    @cached_property
    def size(self) -> int:
        return len(self.net)

    def _means(self, probabilities: Floats) -> Exchange:
        return self.means

    @cached_property
    def _chain(self) -> tuple[Traffic, Exchange]:
        return MarkovSource(self.generator, 0.0).single(), self.means._replace(net=self.net)


@dataclass(frozen=True, eq=False)
class Policer(Storage):
    """Traffic passes while the bucket has tokens, and is rejected otherwise.

    The level is the tokens in the bucket.
    """

    sources: Sequence[Source]
    token_rate: float
    bucket_size: float = 0.0

    def __post_init__(self) -> None:
        check_positive(self, "token_rate")
        check_non_negative(self, "bucket_size")
        check_sources(self.sides[1])

    @cached_property
    def sides(self) -> tuple[Sources, Sources]:
        return [(("token_rate",), Constant(self.token_rate, name="tokens"))], _sources(
            self, "sources"
        )

    @property
    def top(self) -> float:
        return self.bucket_size

    def exchange(self, supply: Floats, demand: Floats) -> Exchange:
        nothing = np.zeros_like(supply)
        return Exchange(supply, demand, supply - balanced(demand, supply), nothing, nothing)

    def measured(self, level: Measures, means: Exchange, shortfall: float) -> SystemMeasures:
        offered = float(means.demand)
        passed = max(offered - shortfall, 0.0)
        return SystemMeasures.of(
            level,
            offered_rate=offered,
            throughput=passed,
            loss_rate=shortfall,
            loss_ratio=_share(shortfall, means.demand),
            mean_delay=0.0 if passed else None,
            utilisation=passed / self.token_rate,
            mean_tokens=level.mean,
            prob_bucket_full=level.prob_full,
        )

    @property
    def _bottleneck(self) -> str:
        return "token_rate"


def _sources(owner: Storage, name: str) -> Sources:
    side: Side = getattr(owner, name)
    if isinstance(side, Source):
        return [((name,), side)]
    if not isinstance(side, Sequence):
        check_non_negative(owner, name)
        return [((name,), Constant(float(side)))]
    if not side:
        raise InvalidModelError("There is no source. Give at least one.", (name,))
    return [((name, index), source) for index, source in enumerate(side)]


def _share(part: float, whole: Floats) -> float | None:
    return min(part / float(whole), 1.0) if whole else None
