"""The solver's answer for one model, held against the reference."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

import numpy as np
from scipy.linalg import expm

from fluidq.solver import assess, solve, solve_buffers
from fluidq.solver.errors import FluidError, NumericalFailureError
from fluidq.solver.stationary.buffers import by_shared_slabs
from fluidq.solver.stationary.together import solve_together
from tests.reference.probes import EVEN, probe_levels, probe_quantiles
from tests.reference.spectral import reference
from tests.reference.structure import analyse

# Errors are relative down to this size, which is near the least that a double holds.
FLOOR = 1e-250
MEASURES = (
    "mean",
    "variance",
    "prob_empty",
    "prob_full",
    "loss_rate",
    "decay_rate",
    "state_probabilities",
)
CURVES = ("pdf", "cdf", "ccdf")


class Outcome(StrEnum):
    RIGHT = "right to 1e-8"
    NEAR = "right to 1e-6"
    REFUSED = "rightly refused"
    CAUTIOUS = "warned of, though right to 1e-8"
    WARNED = "warned of, and less exact"
    FAILED = "flagged as numerical_failure"
    WRONGLY_REFUSED = "wrongly refused"
    WRONG = "silently wrong"


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    detail: str = ""


def truth_of(model):
    return reference(model, partial(probe_levels, model))


def judge(model, truth=truth_of, solver=solve):
    structure = analyse(model)
    try:
        solution = solver(model)
        if structure.required:
            return Verdict(Outcome.WRONG, f"answered, but deserves {set(structure.refusals)}")
        return _grade(solution, truth(model))
    except NumericalFailureError as error:
        return Verdict(Outcome.FAILED, error.detail)
    except FluidError as error:
        deserved = error.code in structure.refusals
        return Verdict(Outcome.REFUSED if deserved else Outcome.WRONGLY_REFUSED, error.code)


def solve_in_stack(model):
    """Beside two relatives whose slabs are doubled more often, or else alone."""
    buffer = model.buffer and model.regimes[-1].lower + 7 * (model.buffer - model.regimes[-1].lower)
    relatives = [replace(model, generator=model.regimes[0].generator * 5)]
    relatives.append(replace(model, buffer=max(buffer, model.buffer)))
    return solve_together([relatives[0], model, relatives[1]])[1] or solve(model)


def _grade(solution, truth):
    """A warning excuses only what is asked for once it has been given."""
    silent, excused = {}, {}
    for name, error in errors(solution, truth):
        warnings = [
            w.code for w in _accuracy_warnings(solution) if w not in solution.model.warnings
        ]
        (excused if warnings else silent)[name] = error
    worst = max(silent.values(), default=0)
    if excused and worst <= 1e-6:
        off = _listed(silent | excused)
        return Verdict(Outcome.WARNED if off else Outcome.CAUTIOUS, f"{' '.join(warnings)}: {off}")
    outcome = Outcome.RIGHT if worst <= 1e-8 else Outcome.NEAR if worst <= 1e-6 else Outcome.WRONG
    return Verdict(outcome, _listed(silent))


def _listed(found):
    return " ".join(f"{name}={error:.0e}" for name, error in found.items() if error > 1e-8)


def errors(solution, truth):
    """The largest relative error in each figure."""
    for name, value in figures(solution, truth["levels"]):
        yield name, relative_error(value, truth[name])
    even = solution.curves(truth["levels"][:EVEN])
    yield "even_curves", max(relative_error(getattr(even, c), truth[c][:EVEN]) for c in CURVES)
    probabilities, levels, leverage = probe_quantiles(solution.model, truth).T
    if len(levels):
        found = solution.quantiles(probabilities)
        yield "quantiles", _largest(abs(found - levels) / (levels + leverage + FLOOR))
    if np.isfinite(solution.model.buffer) and not _accuracy_warnings(solution):
        yield "sweep", _sweep_error(solution.model, truth)
    yield "stability", 0 if assess(solution.model).stable else np.inf
    yield "coefficients", _largest([*_coefficient_errors(solution, truth)])


def _sweep_error(model, truth):
    """In the model's own buffer, met between a smaller and a larger one."""
    lower, buffer = model.regimes[-1].lower, model.buffer
    sizes, found = [(lower + buffer) / 2, buffer, 3 * buffer], []
    for _, swept, _ in (solve_buffers(model, sizes), by_shared_slabs(model, sizes)):
        if isinstance(swept, FluidError):
            raise swept
        found += [relative_error(getattr(swept, name), truth[name]) for name in MEASURES]
    return max(found)


def figures(solution, levels):
    """The solver's figures by the reference's names."""
    yield "masses", [mass.per_state for mass in solution.masses]
    for name in MEASURES:
        yield name, getattr(solution.measures, name)
    yield "occupancy", solution.occupancy
    yield "moments", solution.moments(4)
    curves = solution.curves(levels, per_state=True)
    for name in CURVES:
        yield name, getattr(curves, name)
        yield f"state_{name}", getattr(curves.per_state, name)


def relative_error(value, expected):
    if value is None or expected is None:
        return 0 if value is expected else np.inf
    return _largest(abs(np.subtract(value, expected)) / (np.abs(expected) + FLOOR))


def _largest(values):
    return float(np.max(np.where(np.isnan(values), np.inf, values), initial=0))


def rebuilt_density(regime, level, size):
    """The density by state from (π, K, Ψ), as a caller would form it."""
    density = np.zeros(size)
    for term, distance in _terms(regime, level):
        head = term.pi @ expm(term.K * distance)
        density[term.states] += head
        density[term.other_states] += head @ term.Psi
    return density


def _terms(regime, level):
    sides = ((regime.forward, level - regime.lower), (regime.backward, regime.upper - level))
    return [(term, distance) for term, distance in sides if term]


def _coefficient_errors(solution, truth):
    """Beside the regime's highest density: a sum of two terms keeps no more than that.

    Rounding K to doubles alone moves exp(Kd) by ε‖K‖d, so the error is discounted by as much.
    """
    levels = truth["levels"]
    for regime in solution.regimes:
        inside = (regime.lower <= levels) & (levels < regime.upper)
        peak = truth["pdf"][inside].max() + FLOOR
        for level, density in zip(levels[inside], truth["state_pdf"][inside], strict=True):
            stiffness = sum(np.linalg.norm(t.K, 1) * d for t, d in _terms(regime, level))
            if stiffness < 1e13:
                gap = abs(rebuilt_density(regime, level, len(density)) - density).max()
                yield gap / peak / max(1, 1e-7 * stiffness)


def _accuracy_warnings(solution):
    """That states are left for good is said of the model, and excuses no error."""
    return [warning for warning in solution.warnings if warning.code != "transient_states"]
