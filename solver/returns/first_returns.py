"""`first_return`: in which state, and after how long, the level comes back to where it started."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Indices
from fluidq.solver.errors import InvalidModelError, Notice, NumericalFailureError, UnsupportedError
from fluidq.solver.fields import read_choice
from fluidq.solver.linalg.communicating_classes import reachable
from fluidq.solver.model import FluidModel, Regime
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.regime.killed_slab import half_line
from fluidq.solver.regime.restriction import RestrictedRegime
from fluidq.solver.results import Diagnostics
from fluidq.solver.returns.newton import solve_by_newton
from fluidq.solver.returns.qbd import solve_by_qbd
from fluidq.solver.returns.riccati import Riccati, Root
from fluidq.solver.stationary.stability import Drifts

_WARNED_PSI_ERROR, _REFUSED_ERROR = 1e-9, 1e-4


class ReturnMethod(StrEnum):
    """Slab doubling, Newton's method, or Ramaswami's QBD."""

    AUTO = "auto"
    NEWTON = "newton"
    QBD = "qbd"


class Drift(StrEnum):
    """The level is positive recurrent, null recurrent or transient."""

    NEGATIVE = "negative"
    ZERO = "zero"
    POSITIVE = "positive"


_DESCRIPTIONS = {
    ReturnMethod.AUTO: "slab doubling",
    ReturnMethod.NEWTON: "Newton's method",
    ReturnMethod.QBD: "Ramaswami's QBD with logarithmic reduction",
}
_SIGNS = {-1: Drift.NEGATIVE, 0: Drift.ZERO, 1: Drift.POSITIVE}


@dataclass(frozen=True, eq=False)
class FirstReturn:
    """Psi[i, j] = E[exp(−s·time); the return is in `down_states[j]`], from `up_states[i]`.

    With several closed classes `mean_drift` is None, and so is `drift` unless they agree.
    """

    Psi: Floats
    up_states: Indices
    down_states: Indices
    mean_drift: float | None
    drift: Drift | None
    diagnostics: Diagnostics
    warnings: tuple[Notice, ...]


@np.errstate(all="ignore")
def first_return(
    model: FluidModel, s: float = 0.0, method: ReturnMethod = ReturnMethod.AUTO
) -> FirstReturn:
    """O'Reilly's Ψ(s) for a first-order model with one regime, stable or not."""
    method = read_choice(method, ReturnMethod, ("method",))
    regime = _only_regime(model)
    if not 0 <= s < math.inf:
        raise InvalidModelError(f"s is {s:g}. Give a finite number, 0 or more.", ("s",))
    rising, falling = regime.rates > 0, regime.rates < 0
    # From any other state there is no return, and the equation would be singular.
    live = reachable(regime.generator.T, falling)
    psi, residual = np.zeros((rising.sum(), falling.sum())), 0.0
    root = Root(psi, 0, 0.0)
    if (rising & live).any():
        returning = RestrictedRegime.of(0, regime, live)
        censored = returning.censored(np.full((1, len(returning.states)), s) if s else None)
        equation = Riccati.of(censored)
        root = _solve(censored, equation, method)
        psi[live[rising]], residual = root.psi, equation.residual(root.psi)
    drifts = Drifts([regime]).by_class(regime)
    signs = np.unique(np.sign(drifts))
    return FirstReturn(
        Psi=psi.clip(0.0, 1.0),
        up_states=np.flatnonzero(rising),
        down_states=np.flatnonzero(falling),
        mean_drift=float(drifts[0]) if len(drifts) == 1 else None,
        drift=_SIGNS[signs[0]] if len(signs) == 1 else None,
        diagnostics=Diagnostics(
            _DESCRIPTIONS[method], root.iterations, residual, error_estimate=root.error
        ),
        warnings=(*model.warnings, *_notices(model, root, residual)),
    )


def _only_regime(model: FluidModel) -> Regime:
    remedy = "First returns need a first-order model with one regime; ask for a passage instead."
    if model.thresholds:
        raise UnsupportedError(f"This model has thresholds. {remedy}", ("thresholds",))
    if model.regimes[0].variances.any():
        raise UnsupportedError(f"This model has Brownian states. {remedy}", ("variances",))
    return model.regimes[0]


def _solve(censored: CensoredRegime, equation: Riccati, method: ReturnMethod) -> Root:
    if not np.isfinite(equation.leaving).all():
        raise out_of_range()
    if method is ReturnMethod.NEWTON:
        return solve_by_newton(equation)
    if method is ReturnMethod.QBD:
        return solve_by_qbd(equation)
    slab, count = half_line(censored, np.zeros(censored.ups, bool))
    return Root(slab.back_down[0] / censored.rates[0, : censored.ups, None], count, 4 * EPS)


def _notices(model: FluidModel, root: Root, residual: float) -> list[Notice]:
    if not (root.error < _REFUSED_ERROR and math.isfinite(residual)):
        raise NumericalFailureError(
            "The method did not converge on this model. Use the method auto, and choose units "
            "that bring the rates nearer to 1."
        )
    notices = []
    if (error := max(root.error, residual)) > _WARNED_PSI_ERROR:
        detail = (
            f"Entries of Psi, the smallest above all, may be off by {min(error, 1):.0e} of their "
            "size. The methods auto and qbd keep small entries accurate."
        )
        notices.append(Notice("imprecise_psi", detail))
    if math.isfinite(model.buffer):
        detail = (
            "Psi is that of an infinite buffer. For returns within this one, ask for a passage."
        )
        notices.append(Notice("unused_field", detail, ("buffer",)))
    return notices
