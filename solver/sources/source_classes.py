"""Classes of identical, independent sources. One class can also stand for a server's speed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.errors import InvalidModelError, Notice, NoUniqueSolutionError
from fluidq.solver.fields import read_generator, read_vector
from fluidq.solver.linalg.communicating_classes import closed_classes
from fluidq.solver.parameters import check_count, check_duration, check_non_negative, read_list
from fluidq.solver.sources.periods import Lomax, Markovian, Period, markovian
from fluidq.solver.sources.traffic import Traffic, lump, lumped_size


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(ABC):
    """`count` sources that behave alike. `name` goes into the labels of the states."""

    count: int = 1
    name: str | None = None
    warnings: tuple[Notice, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        check_count(self, "count", least=0)

    @cached_property
    def size(self) -> int:
        """The states of the whole class, counted without building them."""
        return lumped_size(self._states, int(self.count))

    @property
    def single_size(self) -> int:
        """The states of one source."""
        return self._states

    def traffic(self) -> Traffic:
        return lump(self.single(), int(self.count))

    @property
    def heavy_period(self) -> str | None:
        """The field that holds a heavy-tailed period, if one does."""
        return None

    @property
    @abstractmethod
    def low_priority_field(self) -> str | None:
        """The field that holds low-priority traffic, if there is any."""

    @property
    @abstractmethod
    def _states(self) -> int: ...

    @abstractmethod
    def single(self) -> Traffic:
        """The chain and the rates of one source of the class."""


@dataclass(frozen=True, eq=False)
class Constant(Source):
    """Sends at `rate` all the time."""

    rate: float
    low_priority_rate: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_non_negative(self, "rate", "low_priority_rate")

    @property
    def low_priority_field(self) -> str | None:
        return "low_priority_rate" if self.low_priority_rate else None

    @property
    def _states(self) -> int:
        return 1

    def single(self) -> Traffic:
        return _steady(self.rate, self.low_priority_rate)


@dataclass(frozen=True, eq=False)
class OnOff(Source):
    """Sends at `peak_rate` while on, and nothing while off. With `off` 0 it is always on."""

    peak_rate: float
    on: Period
    off: Period
    low_priority_rate: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_non_negative(self, "peak_rate", "low_priority_rate")
        for name, period in (("on", self.on), ("off", self.off or self.on)):
            if not isinstance(period, Markovian | Lomax):
                check_duration(period, name)

    @property
    def heavy_period(self) -> str | None:
        if not (self.count and self.off):
            return None
        return next(
            (name for name in ("off", "on") if isinstance(getattr(self, name), Lomax)), None
        )

    @property
    def low_priority_field(self) -> str | None:
        return "low_priority_rate" if self.low_priority_rate else None

    @property
    def _states(self) -> int:
        periods = (self.off, self.on) if self.off else (self.off,)
        return sum(period.size if isinstance(period, Markovian) else 1 for period in periods)

    def single(self) -> Traffic:
        if not self.off:
            return _steady(self.peak_rate, self.low_priority_rate)
        if isinstance(self.off, float) and isinstance(self.on, float):
            moves = np.array([[0.0, 1 / self.off], [1 / self.on, 0.0]])
            flows = np.array([[0.0, self.peak_rate], [0.0, self.low_priority_rate]])
            return Traffic(moves, flows[0], flows[1], ["off", "on"])
        off, on = markovian(self.off).phases(), markovian(self.on).phases()
        moves = np.block(
            [
                [off.moves, np.outer(off.exits, on.initial)],
                [np.outer(on.exits, off.initial), on.moves],
            ]
        )
        sending = np.repeat([0.0, 1.0], [len(off.exits), len(on.exits)])
        labels = [*_phase_labels("off", len(off.exits)), *_phase_labels("on", len(on.exits))]
        return Traffic(moves, self.peak_rate * sending, self.low_priority_rate * sending, labels)


class _ByState(Source):
    """A source with a rate for each state of a chain."""

    rates: ArrayLike
    low_priority_rates: ArrayLike

    @property
    def low_priority_field(self) -> str | None:
        return "low_priority_rates" if np.any(self.low_priority_rates) else None

    def _flows(self) -> tuple[Floats, Floats]:
        return self._by_state("rates"), self._by_state("low_priority_rates")

    def _by_state(self, name: str) -> Floats:
        value = getattr(self, name)
        if isinstance(value, list | tuple) and len(value) != self._states:
            raise InvalidModelError(
                f"This source has {self._states} states but {len(value)} {name}. "
                "Give one for each state.",
                (name,),
            )
        return read_vector(value, (name,), self._states)

    def _check_chain(self, starts: Indices, ends: Indices, name: str) -> None:
        self._flows()
        if len(classes := closed_classes(starts, ends, self._states)) > 1:
            raise NoUniqueSolutionError(
                f"States {classes[0][0]} and {classes[1][0]} lie in two closed classes, so the "
                "long run depends on the start. Add a rate that leads from one to the other.",
                (name,),
            )

    def _traffic(self, moves: Floats) -> Traffic:
        return Traffic(moves, *self._flows(), [f"state {i}" for i in range(self._states)])


@dataclass(frozen=True, eq=False)
class MarkovSource(_ByState):
    """Sends at `rates[i]` while the chain with this `generator` is in state i."""

    generator: ArrayLike
    rates: ArrayLike
    low_priority_rates: ArrayLike = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        notices: list[Notice] = []
        starts, ends = np.nonzero(read_generator(self.generator, ("generator",), notices) > 0)
        self._check_chain(starts, ends, "generator")
        object.__setattr__(self, "warnings", tuple(notices))

    @property
    def _states(self) -> int:
        return len(np.asarray(self.generator))

    def single(self) -> Traffic:
        return self._traffic(np.maximum(read_generator(self.generator, ("generator",), []), 0.0))


@dataclass(frozen=True, eq=False)
class BirthDeath(_ByState):
    """`birth[i]` leads from state i to i + 1, and `death[i]` back. State i sends at `rates[i]`."""

    birth: ArrayLike
    death: ArrayLike
    rates: ArrayLike
    low_priority_rates: ArrayLike = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        birth, death = read_list(self.birth, "birth"), read_list(self.death, "death")
        if len(birth) != len(death):
            raise InvalidModelError(
                f"There are {len(birth)} birth rates but {len(death)} death rates. "
                "Give as many of each: one fewer than there are states.",
                ("death",),
            )
        ups, downs = np.flatnonzero(birth), np.flatnonzero(death)
        self._check_chain(np.append(ups, downs + 1), np.append(ups + 1, downs), "birth")

    @property
    def _states(self) -> int:
        return np.size(self.birth) + 1

    def single(self) -> Traffic:
        birth, death = read_list(self.birth, "birth"), read_list(self.death, "death")
        return self._traffic(np.diag(birth, 1) + np.diag(death, -1))


def _steady(rate: float, low_rate: float) -> Traffic:
    return Traffic(np.zeros((1, 1)), np.full(1, float(rate)), np.full(1, float(low_rate)), ["on"])


def _phase_labels(period: str, count: int) -> list[str]:
    return [period] if count == 1 else [f"{period}[{phase}]" for phase in range(count)]
