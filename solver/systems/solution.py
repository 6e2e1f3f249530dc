"""What solving a named system gives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice
from fluidq.solver.linalg.laplace_inversion import Estimate
from fluidq.solver.results import Curves, Diagnostics, Mass, Measures, RegimeDensity
from fluidq.solver.stationary.solution import Solution


@dataclass(frozen=True, eq=False)
class SystemMeasures(Measures):
    """The measures of any queue, and those that only some systems have."""

    utilisation: float | None = None
    high_loss_ratio: float | None = None
    low_loss_ratio: float | None = None
    mean_tokens: float | None = None
    prob_bucket_full: float | None = None
    tail_index: float | None = None
    mean_servers: float | None = None
    start_rate: float | None = None
    unmet_ratio: float | None = None
    spill_ratio: float | None = None
    max_level: float | None = None

    @classmethod
    def of(cls, measures: Measures, **changes: Any) -> Self:
        return cls(**vars(measures) | changes)


@dataclass(frozen=True)
class ClassLoss:
    offered_rate: float
    loss_rate: float
    loss_ratio: float | None


@dataclass(frozen=True)
class PriorityClasses:
    high: ClassLoss
    low: ClassLoss


class Part(Protocol):
    """The backlog of one class, or at one link."""

    @property
    def name(self) -> str: ...
    @property
    def warnings(self) -> tuple[Notice, ...]: ...
    @property
    def error(self) -> float: ...
    def ccdf(self, levels: ArrayLike) -> Estimate: ...


class Summary(NamedTuple):
    """The measures of an answer, and its warnings."""

    measures: Measures
    warnings: Sequence[Notice]


class SystemSolution(ABC):
    """A system's stationary distribution, read like a `solver.Solution`.

    Read `diagnostics` and `warnings` last: they also cover the figures asked for before.
    """

    labels: tuple[str, ...]
    measures: SystemMeasures
    classes: PriorityClasses | None = None

    @property
    @abstractmethod
    def masses(self) -> tuple[Mass, ...]:
        """At level 0, at a threshold and at a finite buffer."""

    @property
    @abstractmethod
    def regimes(self) -> tuple[RegimeDensity, ...]:
        """The density as (π, K, Ψ); empty where it has no such form."""

    @abstractmethod
    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        """The density, P(X ≤ x) and P(X > x)."""

    @abstractmethod
    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The least level whose cdf reaches each probability."""

    @abstractmethod
    def moments(self, count: int) -> Floats:
        """E[X], E[X²], … E[X^count]. A heavy tail makes some infinite."""

    @abstractmethod
    def plot_range(self) -> float:
        """A level up to which a plot shows the distribution."""

    @property
    @abstractmethod
    def diagnostics(self) -> Diagnostics: ...

    @property
    @abstractmethod
    def warnings(self) -> tuple[Notice, ...]: ...

    @property
    def mean_drifts(self) -> tuple[float | None, ...] | None:
        """By regime, if the solve has found them."""
        return None

    def added_fields(self, levels: Floats, probabilities: Sequence[float]) -> dict[str, object]:
        """What this kind of system adds to a response, at its levels and probabilities."""
        return {"classes": self.classes}

    def added_columns(self, levels: Floats) -> dict[str, Floats]:
        """What it adds to a table of the curves, by heading."""
        return {}


@dataclass(eq=False)
class MatrixSolution(SystemSolution):
    """The answer of a system's matrix form, with the system's own measures."""

    matrix: Solution
    measures: SystemMeasures
    classes: PriorityClasses | None = None
    added: dict[str, object] = field(default_factory=dict)
    """Further parts of the answer, by their names in a response."""
    notices: tuple[Notice, ...] = ()
    """The system's own, beside those of the matrix form."""
    labels: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.labels = self.matrix.model.labels

    @property
    def masses(self) -> tuple[Mass, ...]:
        return self.matrix.masses

    @property
    def regimes(self) -> tuple[RegimeDensity, ...]:
        return self.matrix.regimes

    @property
    def mean_drifts(self) -> tuple[float | None, ...]:
        return self.matrix.mean_drifts

    def added_fields(self, levels: Floats, probabilities: Sequence[float]) -> dict[str, object]:
        return super().added_fields(levels, probabilities) | self.added

    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        return self.matrix.curves(levels, per_state)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self.matrix.quantiles(probabilities)

    def moments(self, count: int) -> Floats:
        return self.matrix.moments(count)

    def plot_range(self) -> float:
        return self.matrix.plot_range()

    @property
    def diagnostics(self) -> Diagnostics:
        return self.matrix.diagnostics

    @property
    def warnings(self) -> tuple[Notice, ...]:
        own = self.matrix.warnings
        return (*own, *(notice for notice in self.notices if notice not in own))
