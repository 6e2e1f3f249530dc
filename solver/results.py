"""The parts of a stationary answer. A figure that does not apply, or is infinite, is None."""

from dataclasses import dataclass

from fluidq.solver.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Measures:
    mean: float | None
    variance: float | None
    prob_empty: float
    prob_full: float | None
    loss_rate: float | None
    decay_rate: float | None
    state_probabilities: Floats
    offered_rate: float | None = None
    throughput: float | None = None
    loss_ratio: float | None = None
    mean_delay: float | None = None

    @property
    def is_noise_dominated(self) -> bool:
        """Whether Brownian noise loses more than is offered, which leaves no throughput."""
        return self.offered_rate is not None and self.throughput is None


@dataclass(frozen=True, eq=False)
class Mass:
    """The probability that the level rests on one border."""

    level: float
    total: float
    per_state: Floats


@dataclass(frozen=True, eq=False)
class Term:
    """Adds pi·exp(K d) to the density of `states`, and that times Psi to `other_states`."""

    states: Indices
    other_states: Indices
    pi: Floats
    K: Floats
    Psi: Floats


@dataclass(frozen=True, eq=False)
class RegimeDensity:
    """The density in one regime: d = x − lower for `forward`, and upper − x for `backward`.

    `mean_drift` is None where the regime's generator has several closed classes.
    """

    lower: float
    upper: float
    mean_drift: float | None
    forward: Term | None
    backward: Term | None


@dataclass(frozen=True, eq=False)
class StateCurves:
    """A row for each level and a column for each state."""

    pdf: Floats
    cdf: Floats
    ccdf: Floats


@dataclass(frozen=True, eq=False)
class Curves:
    levels: Floats
    pdf: Floats
    cdf: Floats
    ccdf: Floats
    per_state: StateCurves | None = None


@dataclass(frozen=True)
class Diagnostics:
    """How an answer was found. Residuals and the error estimate are relative."""

    method: str
    iterations: int | None = None
    matrix_residual: float | None = None
    boundary_residual: float | None = None
    error_estimate: float | None = None


@dataclass(frozen=True)
class Stability:
    """Each regime's mean drift, and whether the level stays bounded."""

    mean_drifts: tuple[float | None, ...]
    stable: bool
