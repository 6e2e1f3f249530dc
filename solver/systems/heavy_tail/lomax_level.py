"""One on-off source with Lomax on-periods, by the M/G/1 relation (Resing, §5.3).

An on-period T adds (peak − capacity)·T, and an off-period drains an exponential amount. So the
level while the source is off is the waiting time W of an M/G/1 queue. While it is on, the level
is V = W + the elapsed part of a service, and P(W > x) = load·P(V > x).
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import Notice, NumericalFailureError
from fluidq.solver.results import Diagnostics
from fluidq.solver.sources.periods import Lomax, markovian
from fluidq.solver.sources.source_classes import OnOff
from fluidq.solver.stationary.checks import conditioning_notices
from fluidq.solver.systems.heavy_tail.lomax_queue import Wait, wait
from fluidq.solver.systems.lossless_level import LosslessSolution, representable
from fluidq.solver.systems.solution import SystemMeasures
from fluidq.solver.tolerances import TINY

_TRAPEZOID_ERROR = 1e-13
# The phases reach this many times beyond the level that is read, and further at a heavy load.
_MARGIN = 1e15
_REACHES = (1e30, 1e60, 1e140, 1e290)
_CHUNK = 2**20


class HeavyTailSolution(LosslessSolution):
    """X = max(level − bucket, 0). `light` has the measures that the periods' means decide."""

    def __init__(
        self,
        source: OnOff,
        capacity: float,
        bucket: float,
        labels: tuple[str, ...],
        light: SystemMeasures,
    ) -> None:
        assert isinstance(source.on, Lomax)
        mean_off = 1 / markovian(source.off).phases().exits[0]
        self._unit = (source.peak_rate - capacity) * source.on.mean
        load = Fraction(self._unit) / Fraction(capacity) / Fraction(mean_off)
        self._load, self._slack = float(load), float(1 - load)
        self._index, self._bucket, self.labels = source.on.shape - 1, bucket, labels
        off, on = light.state_probabilities
        self._empty, self._busy = np.array([off * self._slack, 0]), np.array([off * self._load, on])
        self._margin = _MARGIN / (self._slack * min(self._index, 1.0))
        self._farthest = _REACHES[-1] / self._margin
        self.highest_quantile = min(self._farthest * self._unit, 1e300)
        self._waits: dict[float, Wait] = {}
        self._notices: dict[str, str] = {}
        tokens = {"mean_tokens": self._mean_tokens(), "prob_bucket_full": off * self._slack}
        self.measures = self._measured(
            light, decay_rate=None, tail_index=self._index, **(tokens if bucket else {})
        )

    @np.errstate(over="ignore", divide="ignore")
    def evaluate(self, levels: Floats, per_state: bool) -> Floats:
        scaled = (levels + self._bucket) / self._unit
        near = np.minimum(scaled, self._farthest)
        law = self._wait(near.max(initial=0.0))
        parts = np.array_split(near, 1 + len(near) * len(law.means) // _CHUNK)
        values = np.concatenate([law.curves(part) for part in parts], axis=1)
        if (far := scaled > near).any():
            values[:, far] = self._power_law(values[2, far], levels[far] + self._bucket)
        by_state: Floats = values[..., None] * self._busy
        by_state[0] /= self._unit
        by_state[1] += self._empty
        return by_state if per_state else by_state.sum(axis=2, keepdims=True)

    def moment(self, order: int) -> float:
        if order >= self._index:
            self._notices["infinite_moment"] = (
                f"The tail falls as x^−{self._index:.6g}, so moments of order "
                f"{math.ceil(self._index)} and above are infinite."
            )
            return math.inf
        shift = self._bucket / self._unit
        if shift > self._farthest:
            raise _beyond_reach()
        logarithm = self._wait(shift).log_moment(order, shift) + order * math.log(self._unit)
        with np.errstate(over="ignore"):
            return representable(float(np.exp(logarithm) * self._busy.sum()))

    def widest_plot(self) -> float:
        return 100 * (self._unit / self._slack + self._bucket)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        levels = super().quantiles(probabilities)
        if (np.ravel(probabilities)[np.isinf(levels)] < 1).any():
            detail = f"A quantile lies above {self.highest_quantile:.0e} and is given as infinite."
            self._notices["quantile_out_of_range"] = detail
        return levels

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(
            method="M/G/1 relation, with the Lomax law as a mixture of exponentials",
            boundary_residual=max(law.residual for law in self._waits.values()),
            error_estimate=self._error,
        )

    @property
    def warnings(self) -> tuple[Notice, ...]:
        shape = ("sources", 0, "on", "shape")
        notices = (Notice(code, detail, shape) for code, detail in self._notices.items())
        return (*notices, *conditioning_notices(self._error))

    @property
    def _error(self) -> float:
        return _TRAPEZOID_ERROR + 4 * EPS / self._slack

    def _wait(self, level: float) -> Wait:
        """A law of V that holds up to this level. The further it reaches, the more it costs."""
        needed = max(level, 1.0) * self._margin
        reach = next((reach for reach in _REACHES if reach >= needed), _REACHES[-1])
        if reach not in self._waits:
            self._waits[reach] = wait(self._index, self._load, self._slack, reach)
        return self._waits[reach]

    def _power_law(self, farthest_tail: Floats, levels: Floats) -> Floats:
        """Beyond the phases' reach the tail is a power, unless it has barely begun to fall."""
        if farthest_tail.max() > 1e-13 and np.isfinite(levels).any():
            raise _beyond_reach()
        log_ratios = np.log(levels) - math.log(self._unit) - math.log(self._farthest)
        tail = farthest_tail * np.exp(-self._index * log_ratios)
        return np.array([self._index * tail / levels * self._unit, 1 - tail, tail])

    def _mean_tokens(self) -> float:
        """E[max(bucket − level, 0)], with no difference of nearly equal numbers."""
        shift = min(self._bucket / self._unit, self._farthest)
        law = self._wait(shift)
        sizes = np.maximum(shift / law.means, TINY)
        room = -np.expm1(-sizes) - gammainc(2, sizes) / sizes
        return self._bucket * float(self._empty.sum() + self._busy.sum() * (law.weights @ room))


def _beyond_reach() -> NumericalFailureError:
    return NumericalFailureError(
        "This tail cannot be followed beyond about 1e250 mean bursts. Ask for lower levels."
    )
