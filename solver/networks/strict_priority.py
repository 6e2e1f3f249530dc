"""Classes of traffic on one link, which serves a class only with what the higher ones leave.

The backlogs of the highest k classes add up to that of those classes alone on the link (Elwalid
and Mitra, 1995).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.delay import Delay, delay
from fluidq.solver.errors import (
    FieldPath,
    FluidError,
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
from fluidq.solver.networks.network import Network, check_sources
from fluidq.solver.parameters import check_positive
from fluidq.solver.sources.source_classes import MarkovSource, Source
from fluidq.solver.sources.traffic import Traffic, balanced, combine, joint_size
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
class StrictPriority(Network):
    """`classes` go from the highest priority down. `capacity` may be a source that modulates it."""

    classes: Sequence[TrafficClass]
    capacity: float | Source
    generator: ArrayLike | None = None

    part: ClassVar[str] = "class"

    def __post_init__(self) -> None:
        if not self.classes:
            raise InvalidModelError("There is no class. Give at least one.", ("classes",))
        if not isinstance(self.capacity, Source):
            check_positive(self, "capacity")
        for index, name in enumerate(self.names):
            if name in self.names[:index]:
                detail = "An earlier class has this name. Give each class its own."
                raise InvalidModelError(detail, ("classes", index, "name"))
        check_sources(self._sources())
        if self.generator is not None and not self._on_generator:
            detail = "No class has rates on this generator. Give some, or leave it out."
            raise InvalidModelError(detail, ("generator",))
        _ = self._on_generator

    @property
    def size(self) -> int:
        common = list(self._on_generator.values())[:1]
        return joint_size(each.size for each in (*common, *(s for _, s in self._sources())))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name or f"class {index}" for index, each in enumerate(self.classes))

    def delay(self, index: int | None = None) -> Delay:
        if index is None and len(self.classes) > 1:
            raise InvalidModelError(
                "Each class has a delay of its own. Say which: give a class, by name or by index.",
                (self.part,),
            )
        return super().delay(index or 0)

    def _sources(self) -> Iterator[tuple[FieldPath, Source]]:
        for index, each in enumerate(self.classes):
            yield from ((("classes", index, "sources", i), s) for i, s in enumerate(each.sources))
        if isinstance(self.capacity, Source):
            yield ("capacity",), self.capacity

    @cached_property
    def _on_generator(self) -> dict[int, MarkovSource]:
        """By class that has rates: those, with the chain that they all share."""
        found = {}
        for index, each in enumerate(self.classes):
            if each.rates is None:
                continue
            if self.generator is None:
                detail = "A class has rates, so this field is required. Give it, or give sources."
                raise InvalidModelError(detail, ("generator",))
            try:
                found[index] = MarkovSource(self.generator, each.rates)
            except FluidError as error:
                root = ("classes", index) if error.path[:1] == ("rates",) else ()
                raise type(error)(error.detail, (*root, *error.path)) from None
        return found

    def _streams(self, index: int) -> Iterator[Traffic]:
        """Up to this class, whose own inflow is in `low_rates`."""
        if common := {i: source.single() for i, source in self._on_generator.items() if i <= index}:
            silence = next(iter(common.values())).silenced()
            higher = sum((each.rates for i, each in common.items() if i < index), silence.rates)
            yield replace(silence, rates=higher, low_rates=common.get(index, silence).rates)
        for place, (name, each) in enumerate(
            zip(self.names, self.classes[: index + 1], strict=False)
        ):
            for number, source in enumerate(each.sources):
                label = source.name or (f"{name}, source {number}" if each.sources[1:] else name)
                traffic = source.traffic().named(label)
                yield (
                    traffic
                    if place < index
                    else replace(traffic.silenced(), low_rates=traffic.rates)
                )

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
            notice for each in list(self._on_generator.values())[:1] for notice in each.warnings
        ]
        notices += (
            replace(notice, path=(*path, *notice.path))
            for path, source in self._sources()
            for notice in source.warnings
        )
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
            prompt, rate = float(total.masses[0].per_state @ level.own), backlog.offered_rate
            tail = backlog.delay_tail()
            return inverted_delay(total, backlog.name, tail, prompt / rate, backlog.mean / rate)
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
