"""The backlog of a two-level shaper: that of the leaky bucket, and what the peak limit adds."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice
from fluidq.solver.limits import TWO_LEVEL_SHAPER_STATES
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.results import Diagnostics
from fluidq.solver.sources.traffic import balanced
from fluidq.solver.systems.lossless_level import LosslessSolution, representable
from fluidq.solver.systems.shaper.erlang_stages import ALIASING, FEWEST_STAGES, ErlangStages
from fluidq.solver.systems.shaper.leaky_bucket import LeakyBucketSolution
from fluidq.solver.systems.shaper.peak_excess import PeakExcess
from fluidq.solver.tolerances import NEGLIGIBLE, WARNED_ERROR

# The stages for a system of at most so many states. The cost grows with their square root.
_STAGES = (
    (3, 2**16),
    (8, 2**14),
    (16, 2**12),
    (32, 2**10),
    (TWO_LEVEL_SHAPER_STATES, FEWEST_STAGES),
)
# The error is probed at levels that are exceeded at least this often.
_RAREST_PROBED = 1e-12
_PROBED_KINKS = 8
# At a kink the density's error falls only as the root of the stages: 1/(√2 − 1) of a change.
# Beside one, errors of up to 3 changes were seen.
_SAFETY = 5


class TwoLevelSolution(LosslessSolution):
    """The error estimate covers the measures, the ccdf down to 1e-12 and all that is asked for."""

    @np.errstate(all="ignore")
    def __init__(self, leaky: LeakyBucketSolution, peak_limit: float) -> None:
        self._leaky, self.labels = leaky, leaky.labels
        model, bucket = leaky.spacer.matrix.model, leaky.bucket
        regime, term = model.regimes[0], leaky.spacer.regimes[0].forward
        assert regime.inflow is not None and regime.outflow is not None and term is not None
        duration = bucket / (peak_limit - regime.outflow[0])
        rates = balanced(regime.inflow, peak_limit) - peak_limit
        self._rising, self._reach = rates > 0, float(rates.max() * duration)
        self._excess = PeakExcess(
            regime.generator * duration,
            rates / rates.max(),
            replace(term, pi=term.pi * bucket, K=term.K * bucket),
            ErlangStages(next(stages for states, stages in _STAGES if model.size <= states)),
        )
        self._error = 0.0
        # Data that is held back has not spent its tokens.
        tokens = (leaky.measures.mean_tokens or 0.0) + self._excess.moment(1, self._reach)[0]
        self.measures = self._measured(leaky.measures, mean_tokens=min(float(tokens), bucket))
        self._note(self._with_changes(np.zeros(1), per_state=False)[:, 1:])

    def evaluate(self, levels: Floats, per_state: bool) -> Floats:
        values: Floats = self._with_changes(levels, per_state)[0]
        return values

    def report(self, levels: Floats, per_state: bool) -> Floats:
        both = self._with_changes(levels, per_state)
        self._note(abs(both).sum(axis=3))
        values: Floats = both[0]
        return values

    @np.errstate(all="ignore")
    def moment(self, order: int) -> float:
        added, *changes = self._excess.moment(order, self._reach)
        total = representable(self._leaky.moment(order) + float(np.maximum(added, 0.0)))
        self._note(np.array([total, *changes]))
        return total

    def widest_plot(self) -> float:
        return self._leaky.widest_plot()

    @property
    def diagnostics(self) -> Diagnostics:
        stages = self._excess.stages.count
        return replace(
            self._leaky.diagnostics,
            method=f"stochastic discretisation of the bucket, extrapolated from {stages // 4}, "
            f"{stages // 2} and {stages} stages",
            error_estimate=self._estimate(),
        )

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if (error := self._estimate()) <= WARNED_ERROR:
            return self._leaky.warnings
        detail = (
            f"The two-level shaper is solved approximately: figures may be off by {error:.1e} of "
            "their size, most where a burst at a steady rate just empties a full bucket."
        )
        return (*self._leaky.warnings, Notice("approximate", detail, ("peak_limit",)))

    @np.errstate(all="ignore")
    def _with_changes(self, levels: Floats, per_state: bool) -> Floats:
        """What `evaluate` gives, and beside it how far the last doubling of stages moved that."""
        exact = self._leaky.evaluate(levels, per_state)
        both = np.zeros((self._excess.stages.rows, *exact.shape))
        both[0] = exact
        # Higher up, the bucket is sure to be empty and the peak limit plays no part.
        if (affected := levels < self._reach).any():
            tail, slope = self._excess.at(levels[affected] / self._reach, per_state).swapaxes(0, 1)
            both[:, :, affected] += np.stack((slope / self._reach, -tail, tail), axis=1)
        if not np.isfinite(both).all():
            raise out_of_range()
        if per_state:
            # A state that outruns the peak limit is never without a backlog.
            never = (levels == 0)[:, None] & self._rising
            both[:, 2, never] += both[:, 1, never]
            both[:, 1, never] = 0.0
        both[0] = np.maximum(both[0], 0.0)
        return both

    def _note(self, both: Floats) -> None:
        errors = abs(both[1:]) / np.maximum(both[0], NEGLIGIBLE)
        self._error = max(self._error, float(np.max(errors, initial=0.0)))

    def _estimate(self) -> float:
        floor = 10 * ALIASING / max(self.measures.prob_empty, ALIASING)
        exact = self._leaky.diagnostics.error_estimate or 0.0
        share = _SAFETY * max(self._error, self._probed_error)
        # `share` is relative to the figure given. Restate it relative to the true one.
        return share / max(1 - share, 0.01) + floor + exact

    @cached_property
    def _probed_error(self) -> float:
        """The ccdf's, across its range and around the kinks, where stages are least exact."""
        around = 1 + np.arange(-3, 4) / math.sqrt(self._excess.stages.count)
        kinks = np.outer(np.unique(self._excess.speeds)[-_PROBED_KINKS:], around)
        levels = self._reach * np.append(kinks, 2 ** (-np.arange(1, 25) / 2))
        ccdf = self._with_changes(levels, per_state=False)[:, 2, :, 0]
        ccdf = ccdf[:, ccdf[0] > _RAREST_PROBED]
        return float((abs(ccdf[1:]) / ccdf[0]).max(initial=0.0))
