"""What links in series and classes of priority share: each adds its backlog to those before."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.delay import Delay
from fluidq.solver.errors import (
    FieldPath,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    UnstableModelError,
)
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.model import FluidModel
from fluidq.solver.networks.backlog import Backlog, backlog_columns, backlog_fields
from fluidq.solver.networks.delays import with_inversion
from fluidq.solver.results import Diagnostics
from fluidq.solver.stationary.solution import Solution, solve
from fluidq.solver.systems.solution import MatrixSolution
from fluidq.solver.systems.system import System


@dataclass(eq=False, kw_only=True)
class NetworkSolution(MatrixSolution):
    """The answer for the whole backlog, and in `backlogs` that of each class or link."""

    network: "Network"

    @cached_property
    def backlogs(self) -> tuple[Backlog, ...]:
        return tuple(map(self.network.backlog, range(len(self.network.names))))

    def added_fields(self, levels: Floats, probabilities: Sequence[float]) -> dict[str, object]:
        parts = backlog_fields(self.network.part, self.backlogs, levels, probabilities)
        return super().added_fields(levels, probabilities) | parts

    def added_columns(self, levels: Floats) -> dict[str, Floats]:
        return backlog_columns(self.network.part, self.backlogs, levels)

    @property
    def diagnostics(self) -> Diagnostics:
        error = max((backlog.error for backlog in self._read), default=0.0)
        return with_inversion(self.matrix.diagnostics, error)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return (*self.matrix.warnings, *(each for part in self._read for each in part.warnings))

    @property
    def _read(self) -> Sequence[Backlog]:
        return self.backlogs if "backlogs" in vars(self) else ()


class Network(System):
    """Its level, and its matrix form, are those of the whole backlog. All buffers are infinite.

    A *part* is a class or a link, by its index from 0.
    """

    _fed_by: ClassVar[str]
    _remedy: ClassVar[str] = "Raise the capacity or lower the load."

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """Of the parts, in order."""

    def solve(self) -> NetworkSolution:
        whole = self._solution
        return NetworkSolution(whole, self._extend(whole.measures), network=self)

    def backlog(self, index: int) -> Backlog:
        """Of one part. It needs only that part and those before it to be stable."""
        self.check_part(index)
        if index not in self._backlogs:
            self._backlogs[index] = self._backlog(index)
        return self._backlogs[index]

    def delay(self, index: int | None = None) -> Delay:
        """The delay of a drop in one part, or in the whole if that has but one meaning."""
        self.check_part(index)
        part = None if index is None else self.backlog(index)
        if not (part or self._solution.measures).offered_rate:
            raise InvalidModelError(
                f"No fluid passes through {part.name if part else 'this model'}, so no drop has a "
                "delay. Give it some inflow.",
                (self._fed_by,),
            )
        return super().delay() if index is None else self._delay(index)

    @abstractmethod
    def _form(self, index: int) -> FluidModel:
        """The queue that holds this part's backlog and all before it."""

    @abstractmethod
    def _limit(self, index: int) -> tuple[int, FieldPath]:
        """The first part with the same `_form`, and the capacity that limits its load."""

    @abstractmethod
    def _backlog(self, index: int) -> Backlog: ...

    @abstractmethod
    def _delay(self, index: int) -> Delay: ...

    @cached_property
    def _backlogs(self) -> dict[int, Backlog]:
        return {}

    def _build(self) -> FluidModel:
        return self._form(len(self.names) - 1)

    @cached_property
    def _solution(self) -> Solution:
        return self._queue(len(self.names) - 1)

    @cached_property
    def _queues(self) -> dict[int, Solution]:
        return {}

    def _queue(self, index: int) -> Solution:
        index, _ = self._limit(index)
        if index not in self._queues:
            try:
                self._queues[index] = solve(self._form(index))
            except UnstableModelError:
                raise self._unstable(index) from None
            except NoUniqueSolutionError:
                raise self._motionless(index) from None
        return self._queues[index]

    def _motionless(self, index: int | None = None) -> NoUniqueSolutionError:
        _, path = self._limit(len(self.names) - 1 if index is None else index)
        return NoUniqueSolutionError(super()._motionless().detail, path)

    def _unstable(self, index: int | None = None) -> UnstableModelError:
        index, path = self._limit(len(self.names) - 1 if index is None else index)
        regime = self._form(index).regimes[0]
        shares = stationary_vectors(regime.generator)[0]
        load, speed = (float(shares @ np.asarray(flow)) for flow in (regime.inflow, regime.outflow))
        error = self._overloaded(f"traffic up to {self.names[index]}", load, speed, load - speed)
        return UnstableModelError(error.detail, path)
