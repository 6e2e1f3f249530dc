"""Classes of traffic on one link, which serves a class only with what the higher ones leave.

The backlogs of the highest k classes add up to that of those classes alone on the link (Elwalid
and Mitra, 1995).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.delay import Delay, delay
from fluidq.solver.errors import (
    FieldPath,
    InvalidModelError,
)
from fluidq.solver.fields import read_vector
from fluidq.solver.model import FluidModel
from fluidq.solver.networks.backlog import (
    Backlog,
    EmptyBacklog,
    LaterBacklog,
    WholeBacklog,
    ever_waits,
)
from fluidq.solver.networks.delays import inverted_delay, no_delay
from fluidq.solver.networks.shared_link import SharedLink
from fluidq.solver.parameters import check_positive
from fluidq.solver.sources.checks import check_sources
from fluidq.solver.sources.source_classes import MarkovSource, Source
from fluidq.solver.sources.traffic import Traffic, balanced, combine, joint_size
from fluidq.solver.systems.session_cut import cut_for
from fluidq.solver.systems.source_driven import FedModel


@dataclass(frozen=True, eq=False, kw_only=True)
class TrafficClass:
    """Either independent `sources`, or `rates` by state of the link's common generator."""

    sources: Sequence[Source] = ()
    rates: ArrayLike | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if self.sources and self.rates is not None:
            raise InvalidModelError("Give either sources or rates, not both.", ("rates",))
        if not self.sources and self.rates is None:
            raise InvalidModelError(
                "This class sends nothing. Give sources, or rates on the model's generator.",
                ("sources",),
            )


@dataclass(frozen=True, eq=False)
class _Level:
    """One class and those above it: their queue, and by its state each one's inflow."""

    model: FluidModel
    higher: Floats
    own: Floats


@dataclass(frozen=True, eq=False)
class StrictPriority(SharedLink):
    """`classes` go from the highest priority down. `capacity` may be a source that modulates it."""

    classes: Sequence[TrafficClass]
    capacity: float | Source
    generator: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not self.classes:
            raise InvalidModelError("There is no class. Give at least one.", ("classes",))
        if not isinstance(self.capacity, Source):
            check_positive(self, "capacity")
        self._check_class_names()
        cut = [replace(each, sources=cut_for(each.sources, self.capacity)) for each in self.classes]
        object.__setattr__(self, "classes", cut)
        check_sources(self._sources())
        if bool(self._common_rates) != (self.generator is not None):
            detail = "No class has rates on this generator. Give some, or leave it out."
            raise InvalidModelError(detail, ("generator",))

    @property
    def size(self) -> int:
        return joint_size(source.size for _, source in self._sources())

    def _sources(self) -> Iterator[tuple[FieldPath, Source]]:
        if self._common:
            yield (), self._common
        for index, each in enumerate(self.classes):
            yield from ((("classes", index, "sources", i), s) for i, s in enumerate(each.sources))
        if isinstance(self.capacity, Source):
            yield ("capacity",), self.capacity

    @cached_property
    def _common(self) -> MarkovSource | None:
        """The chain that the classes with rates share."""
        return None if self.generator is None else MarkovSource(self.generator, 0.0)

    @cached_property
    def _common_rates(self) -> dict[int, Floats]:
        given = {i: each.rates for i, each in enumerate(self.classes) if each.rates is not None}
        if given and not self._common:
            detail = "A class has rates, so this field is required. Give it, or give sources."
            raise InvalidModelError(detail, ("generator",))
        size = self._common.size if self._common else 0
        return {i: read_vector(rates, ("classes", i, "rates"), size) for i, rates in given.items()}

    def _streams(self, index: int) -> Iterator[Traffic]:
        """Down to this class, whose own inflow is in `low_rates`."""
        if self._common and min(rates := self._common_rates) <= index:
            chain = self._common.single()
            higher = sum((rates[i] for i in rates if i < index), chain.rates)
            yield replace(chain, rates=higher, low_rates=rates.get(index, chain.rates))
        for place, name in enumerate(self.names[: index + 1]):
            for number, source in enumerate(sources := self.classes[place].sources):
                label = source.name or (f"{name}, source {number}" if len(sources) > 1 else name)
                traffic = source.traffic().named(label)
                own = replace(traffic.silenced(), low_rates=traffic.rates)
                yield traffic if place < index else own

    @cached_property
    def _levels(self) -> dict[int, _Level]:
        return {}

    def _level(self, index: int) -> _Level:
        if index not in self._levels:
            self._levels[index] = self._guarded(lambda: self._built(index))
        return self._levels[index]

    def _built(self, index: int) -> _Level:
        traffic = reduce(combine, self._streams(index))
        if isinstance(self.capacity, Source):
            server = self.capacity.traffic().named(self.capacity.name or "server")
            speeds = np.tile(server.rates, len(traffic.rates))
            traffic = combine(traffic, server.silenced())
        else:
            speeds = np.full(len(traffic.rates), float(self.capacity))
        notices = [
            replace(notice, path=(*path, *notice.path))
            for path, source in self._sources()
            for notice in source.warnings
        ]
        higher = balanced(traffic.rates, speeds)
        inflow = balanced(higher + traffic.low_rates, speeds)
        model = FedModel(
            traffic.moves, states=traffic.labels, notices=notices, inflow=inflow, outflow=speeds
        )
        return _Level(model, higher, traffic.low_rates)

    def _form(self, index: int) -> FluidModel:
        return self._level(index).model

    def _limit(self, index: int) -> tuple[int, FieldPath]:
        return index, ("capacity",)

    def _backlog(self, index: int) -> Backlog:
        total, level, name = self._queue(index), self._level(index), self.names[index]
        offered = float(total.measures.state_probabilities @ level.own)
        if not (offered and ever_waits(total)):
            return EmptyBacklog(name, offered)
        if not (index and ever_waits(ahead := self._queue(index - 1))):
            return WholeBacklog(name, offered, total)
        rates = level.higher - np.asarray(level.model.regimes[0].outflow)
        return LaterBacklog(name, offered, total, ahead, rates, level.own)

    def _delay(self, index: int) -> Delay:
        backlog, total, level = self.backlog(index), self._queue(index), self._level(index)
        if isinstance(backlog, EmptyBacklog):
            return no_delay(total, backlog.name)
        if isinstance(backlog, LaterBacklog):
            undelayed, rate = float(total.masses[0].per_state @ level.own), backlog.offered_rate
            tail = backlog.delay_tail()
            return inverted_delay(total, backlog.name, tail, undelayed / rate, backlog.mean / rate)
        if not level.higher.any():
            return delay(total.model, total)
        # The higher classes never wait, so they only modulate the speed that is left.
        regime = level.model.regimes[0]
        left = np.maximum(np.asarray(regime.outflow) - level.higher, 0.0)
        inflow = np.where(regime.rates == 0, left, level.own)
        states, notices = level.model.labels, level.model.warnings
        return delay(
            FedModel(regime.generator, states=states, notices=notices, inflow=inflow, outflow=left)
        )
