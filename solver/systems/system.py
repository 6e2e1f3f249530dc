"""What all named systems share: they build a matrix model, and read its answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.delay import Delay, delay
from fluidq.solver.errors import (
    FieldPath,
    FluidError,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    TooLargeError,
    UnstableModelError,
    UnsupportedError,
)
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.model import FluidModel
from fluidq.solver.output import Output, output
from fluidq.solver.passage import Passage, passage
from fluidq.solver.passage.start import StartState
from fluidq.solver.results import Measures, Stability
from fluidq.solver.returns import FirstReturn, ReturnMethod, first_return
from fluidq.solver.sources.traffic import ASTRONOMICAL
from fluidq.solver.stationary.buffers import solve_buffers
from fluidq.solver.stationary.solution import Solution, solve
from fluidq.solver.stationary.stability import assess
from fluidq.solver.systems.solution import MatrixSolution, SystemMeasures, SystemSolution
from fluidq.solver.transient import Transient, transient

Built = TypeVar("Built")

# One dense generator of this size takes 3 GB.
_MOST_STATES = 20_000
_OWN_FIELDS: dict[FieldPath, FieldPath] = {
    ("variances",): ("variance",),
    ("thresholds",): ("threshold",),
    ("thresholds", 0, "variances"): ("variance_above",),
}


class System(ABC):
    """A queue in the terms of its application. Making one checks it and builds nothing."""

    _remedy: ClassVar[str] = "Raise the capacity, lower the load, or give a finite buffer."

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of states. Counting stops at 10¹⁰⁰."""

    @property
    def labels(self) -> tuple[str, ...]:
        """The states' names, in the order of every per-state list."""
        return self._model.labels

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What is to be said of the fields and of the matrix form."""
        return self._model.warnings

    def matrix_form(self) -> FluidModel:
        """The same queue as a matrix model, or `UnsupportedError` if there is none."""
        return self._model

    def assess(self) -> Stability:
        """Mean drifts and stability, with no solve."""
        return assess(self._model)

    def solve(self) -> SystemSolution:
        """The stationary distribution, or a `FluidError` that points at one of the fields."""
        return MatrixSolution(self._solution, self._extend(self._solution.measures))

    def take(self, solution: Solution) -> None:
        """Answer from this solution of the matrix form, which was found beside those of others."""
        if solution.model is not self._model:
            raise ValueError("This is the solution of another model.")
        vars(self)["_solution"] = solution

    def delay(self) -> Delay:
        """The first-in-first-out delay of an admitted drop; see `solver.delay.delay`."""
        model = self.matrix_form()
        with self._in_own_terms():
            # If nothing is solved yet, an unsupported model is refused before it is.
            return delay(model, vars(self).get("_solution"))

    def first_return(self, s: float = 0.0, method: ReturnMethod = ReturnMethod.AUTO) -> FirstReturn:
        """Where the level first comes back to where it was; see `solver.returns.first_return`."""
        model = self.matrix_form()
        with self._in_own_terms():
            return first_return(model, s, method)

    def passage(
        self,
        start_level: float,
        start_state: StartState = None,
        *,
        lower: float | None = None,
        upper: float | None = None,
        times: ArrayLike = (),
    ) -> Passage:
        """The passage to the first of two levels; see `solver.passage.passage`."""
        model = self.matrix_form()
        return passage(model, start_level, start_state, lower=lower, upper=upper, times=times)

    def transient(
        self,
        times: ArrayLike,
        levels: ArrayLike = (),
        *,
        start_level: float = 0.0,
        start_state: StartState = None,
        progress: Callable[[float], None] = lambda _: None,
    ) -> Transient:
        """The distribution at given times; see `solver.transient.transient`."""
        found = transient(
            self.matrix_form(),
            times,
            levels,
            start_level=start_level,
            start_state=start_state,
            progress=progress,
            floor=self._offset,
        )
        return replace(found, warnings=(*found.warnings, *self._start_notices(start_level)))

    def output(self, times: ArrayLike = ()) -> Output:
        """What leaves; see `solver.output.output`."""
        model = self.matrix_form()
        with self._in_own_terms():
            return output(model, times, floor=self._offset)

    @property
    def _offset(self) -> float:
        """The level of the matrix form at which this system's own level starts."""
        return 0.0

    def _start_notices(self, start_level: float) -> tuple[Notice, ...]:
        """What a start at this level leaves open, and how that was settled."""
        return ()

    @abstractmethod
    def _build(self) -> FluidModel:
        """The matrix model, with exponential periods in place of heavy-tailed ones."""

    @property
    def _bottleneck(self) -> str:
        """The field that the load has to stay below."""
        return "capacity"

    @cached_property
    def _model(self) -> FluidModel:
        return self._guarded(self._build)

    def _guarded(self, build: Callable[[], Built]) -> Built:
        if self.size > _MOST_STATES:
            size = "over 1e100" if self.size == ASTRONOMICAL else f"{self.size:,}"
            raise TooLargeError(
                f"This system has {size} states, and the limit is {_MOST_STATES:,}. "
                "Use fewer sources, classes or phases."
            )
        try:
            with np.errstate(all="ignore"):
                return build()
        except InvalidModelError as error:
            # Each field has been checked, so only their sums and products can be at fault.
            raise InvalidModelError(
                "Taken together, these rates are beyond the range of floating-point numbers. "
                "Choose units that bring rates and durations nearer to 1."
            ) from error

    @cached_property
    def _solution(self) -> Solution:
        with self._in_own_terms():
            return solve(self._model)

    @contextmanager
    def _in_own_terms(self) -> Iterator[None]:
        """Restates the errors of the matrix model, whose fields the caller never wrote."""
        try:
            yield
        except UnsupportedError as error:
            path = _OWN_FIELDS.get(error.path, error.path)
            raise UnsupportedError(error.detail, path) from None
        except UnstableModelError:
            raise self._unstable() from None
        except NoUniqueSolutionError:
            raise self._motionless() from None

    def _motionless(self) -> NoUniqueSolutionError:
        return NoUniqueSolutionError(
            f"The inflow settles at exactly the {self._bottleneck}, so the level stays "
            f"wherever it happens to be. Move the {self._bottleneck} up or down.",
            (self._bottleneck,),
        )

    def _unstable(self) -> UnstableModelError:
        top = self._model.regimes[-1]
        shares = stationary_vectors(top.generator)[0]
        load, speed = (float(shares @ np.asarray(flow)) for flow in (top.inflow, top.outflow))
        traffic = "high-priority traffic" if top.lower else "traffic"
        return self._overloaded(traffic, load, speed, self.assess().mean_drifts[-1] or 0.0)

    def _overloaded(self, what: str, load: float, speed: float, drift: float) -> UnstableModelError:
        return UnstableModelError(
            f"The {what} averages {load:.6g} against a {self._bottleneck} of {speed:.6g}: with "
            f"a mean drift of {drift:.6g}, the level grows without bound. {self._remedy}",
            (self._bottleneck,),
        )

    def _extend(self, measures: Measures) -> SystemMeasures:
        capacity = float(measures.state_probabilities @ np.asarray(self._model.regimes[0].outflow))
        utilisation = (measures.throughput or 0.0) / capacity if capacity else None
        return SystemMeasures.of(measures, utilisation=utilisation)


class Link(System):
    """A system whose measures follow from those of its matrix form."""

    def solve_buffers(self, buffers: Iterable[float]) -> Iterator[SystemMeasures | FluidError]:
        """The measures at each buffer size, in order, sharing work between them."""
        outcomes = solve_buffers(self.matrix_form(), buffers)
        return (item if isinstance(item, FluidError) else self._extend(item) for item in outcomes)
