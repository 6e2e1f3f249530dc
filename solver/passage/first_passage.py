"""`passage`: which of two levels is hit first, and when."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_times
from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import Notice, NumericalFailureError
from fluidq.solver.linalg.laplace_inversion import is_imprecise
from fluidq.solver.model import FluidModel
from fluidq.solver.passage.absorbing_chain import AbsorbingChain, Totals
from fluidq.solver.passage.domain import LOWER, UPPER, passage_domain
from fluidq.solver.passage.start import StartState
from fluidq.solver.passage.time_distribution import TimeDistribution
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.results import Diagnostics
from fluidq.solver.stationary.checks import conditioning_notices

_LONGEST_MEAN = 1e300
_REFUSED_RESIDUAL = 1e-7
_ROUNDING = 100 * EPS


@dataclass(frozen=True)
class Atom:
    """A passage time that has a probability of its own."""

    time: float
    probability: float


@dataclass(frozen=True, eq=False)
class Passage:
    """A target that was not given has None for its probability; so has an infinite mean."""

    prob_lower: float | None
    prob_upper: float | None
    prob_never: float
    mean_time: float | None
    mean_time_by_state: Floats | None
    atoms: tuple[Atom, ...]
    times: Floats
    cdf: Floats
    """The probability that a target is hit by each of `times`."""
    cdf_error: Floats
    """The estimated absolute error of each."""
    diagnostics: Diagnostics
    warnings: tuple[Notice, ...]


@np.errstate(all="ignore")
def passage(
    model: FluidModel,
    start_level: float,
    start_state: StartState = None,
    *,
    lower: float | None = None,
    upper: float | None = None,
    times: ArrayLike = (),
) -> Passage:
    """The passage from a level and a state to the first of the targets `lower` and `upper`.

    `start_state` is an index, a probability for each state, or None for the stationary law of the
    generator at the start. A start on a target, moving away from it, asks for the return. On a
    side with no target the level behaves as in the model, which may be unstable.
    """
    points = read_times(times)
    absorbing = AbsorbingChain(passage_domain(model, start_level, start_state, lower, upper))
    totals = absorbing.totals()
    chances, residual = _chances(absorbing, totals)
    by_state = totals.times
    if by_state is not None and not by_state.sum() < _LONGEST_MEAN:
        by_state = None
    distributions = [
        TimeDistribution(absorbing, side)
        for side in (LOWER, UPPER)
        if absorbing.reach.can_hit[side]
    ]
    cdf, errors = _distribution(distributions, points, min(chances[:2].sum(), 1.0))
    rounding = _ROUNDING * totals.condition
    warnings = (
        *model.warnings,
        *_target_notices(model, absorbing, upper),
        *(_mean_notices(absorbing, chances[2]) if by_state is None else ()),
        *conditioning_notices(rounding),
        *_cdf_notices(points, cdf, errors),
    )
    return Passage(
        prob_lower=None if lower is None else float(chances[LOWER]),
        prob_upper=None if upper is None else float(chances[UPPER]),
        prob_never=float(chances[2]),
        mean_time=None if by_state is None else float(by_state.sum()),
        mean_time_by_state=by_state,
        atoms=_atoms(distributions),
        times=points,
        cdf=cdf,
        cdf_error=errors,
        diagnostics=Diagnostics(
            method="slab doubling with GTH block elimination; tapered Fourier inversion",
            boundary_residual=residual,
            error_estimate=float(errors.max(initial=rounding)),
        ),
        warnings=warnings,
    )


def _chances(absorbing: AbsorbingChain, totals: Totals) -> tuple[Floats, float]:
    """The chances of lower, upper and neither, and how far their sum was from 1."""
    possible = np.append(absorbing.reach.can_hit, absorbing.reach.can_miss)
    chances = np.where(possible, np.append(totals.hits, totals.never), 0.0)
    residual = abs(float(chances.sum()) - 1)
    if residual < _REFUSED_RESIDUAL:
        return chances / chances.sum(), residual
    if possible.sum() == 1 and (totals.times is None or not totals.times.sum() < _LONGEST_MEAN):
        return possible.astype(float), 0.0
    raise NumericalFailureError(
        "The level gathers in a place that it has less than a 1e-308 chance of leaving, or the "
        "model's numbers span more than floating point can hold. Move the targets nearer to the "
        "start, or choose units that bring rates and levels nearer to 1."
    )


def _distribution(
    distributions: list[TimeDistribution], times: Floats, limit: float
) -> tuple[Floats, Floats]:
    cdf, errors = np.zeros((2, len(times)))
    for distribution in distributions:
        part = distribution.cdf(times)
        cdf, errors = cdf + part.values, errors + part.errors
    if not np.isfinite([cdf, errors]).all():
        raise out_of_range()
    return cdf.clip(0.0, limit), errors


def _atoms(distributions: list[TimeDistribution]) -> tuple[Atom, ...]:
    atoms = (
        Atom(distribution.shortest + float(excess), float(weight))
        for distribution in distributions
        for excess, weight in zip(distribution.atoms.times, distribution.atoms.weights, strict=True)
    )
    return tuple(sorted(atoms, key=lambda atom: atom.time))


def _target_notices(
    model: FluidModel, absorbing: AbsorbingChain, upper: float | None
) -> list[Notice]:
    notices = []
    if upper is not None and upper > model.buffer:
        detail = f"The upper target is above the buffer, {model.buffer:g}, so it is never hit."
        notices.append(Notice("target_beyond_buffer", detail))
    domain = absorbing.domain
    if at_once := domain.law @ domain.at_target[domain.start]:
        chance = f" with probability {at_once:.3g}" if at_once < domain.law.sum() else ""
        detail = (
            f"The start is on a target, so the time is 0{chance}. To ask for the return, start in "
            "a state that has no variance and whose rate leads away from the target."
        )
        notices.append(Notice("start_on_target", detail))
    return notices


def _mean_notices(absorbing: AbsorbingChain, never: float) -> list[Notice]:
    if absorbing.reach.finite_mean:
        detail = (
            "The mean time is finite, but it hangs on a chance below 1e-300, which is beyond "
            "floating point, so it is not given. Move the target nearer to the start."
        )
        return [Notice("mean_out_of_range", detail)]
    if absorbing.reach.can_miss:
        chance = f"{never:.3g}" if never else "below 1e-308"
        reason = f"with probability {chance} no target is ever hit"
    else:
        reason = "a target is hit for certain, but the level has no mean drift to bring it back"
    return [Notice("infinite_mean", f"The mean time is infinite: {reason}.")]


def _cdf_notices(times: Floats, cdf: Floats, errors: Floats) -> list[Notice]:
    if not (imprecise := is_imprecise(cdf, errors)).any():
        return []
    worst = np.where(imprecise, errors, 0.0).argmax()
    detail = (
        f"The cdf has a kink or a steep rise near {imprecise.sum()} of the times. It may be off by "
        f"{errors[worst]:.0e} at time {times[worst]:g}; cdf_error has the estimate for each time."
    )
    return [Notice("approximate_cdf", detail)]
