"""The elasticity d ln(measure) ÷ d ln(number), by finite differences with an error estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fluidq.solver.errors import FluidError

Sample = tuple[float, float]
"""A measure, and its estimated relative error."""

# The relative error of an exact solve, with a margin.
_ROUNDING = 2e-13
_USUAL_STEP, _LONGEST_STEP = 1e-4, 0.04
_SHRINK, _ROUNDS = 8, 4
# As shares of the elasticity, or of 1 if it is less: an error that ends the refinement, and the
# greatest at which a slope still counts as found.
_SETTLED, _USABLE = 1e-5, 1e-2


@dataclass(frozen=True)
class Elasticity:
    """At a kink, `below` and `above` are the one-sided values, and `value` is their mean.

    A side is None where the measure jumps or has no value, and with it `value`, if it jumps.
    """

    value: float | None
    error: float | None
    below: float | None = None
    above: float | None = None
    is_kink: bool = False


@dataclass(frozen=True)
class _Slope:
    """From one side. `noise` is the part of `error` that the measure's own error explains."""

    value: float
    error: float
    noise: float


def elasticity(measure: Callable[[float], Sample], centre: Sample) -> Elasticity:
    """`measure` takes a factor on the number. `centre` is its sample at 1, and above zero.

    With g(t) = ln measure(eᵗ), each side gives the second-order difference
    ±(4g(±h) − g(±2h) − 3g(0)) / 2h. Where g is smooth the two differ by O(h³), and the five-point
    central difference is the answer. The step shrinks until they agree, which leaves a nearby kink
    behind. If they never do, the kink is at the point itself.
    """
    step = min(max(_USUAL_STEP, centre[1] ** (1 / 3)), _LONGEST_STEP)
    rounds: list[tuple[_Slope | None, _Slope | None]] = []
    smooth: list[Elasticity] = []
    for _ in range(_ROUNDS):
        below, above = (_logs(measure, centre, side * step) for side in (-1, 1))
        left, right = below and _slope(*below, -step), above and _slope(*above, step)
        if below and above and left and right:
            near, far = (above[0] - below[0]) / (2 * step), (above[1] - below[1]) / (4 * step)
            value, noise = (4 * near - far) / 3, max(left.noise, right.noise)
            spread = abs(near - far) + abs(right.value - left.value)
            smooth.append(Elasticity(value, spread + noise / 4))
            if spread <= _SETTLED * max(abs(value), 1) + noise:
                return smooth[-1]
        rounds.append((left, right))
        step /= _SHRINK
    return _one_sided(rounds, smooth)


def _logs(
    measure: Callable[[float], Sample], centre: Sample, step: float
) -> tuple[float, float, float] | None:
    """g(h) − g(0), g(2h) − g(0) and the error of each; None where g has no value."""
    try:
        samples = [measure(math.exp(step)), measure(math.exp(2 * step))]
    except FluidError:
        return None
    if not all(figure > 0 for figure, _ in samples):
        return None
    near, far = (math.log(figure / centre[0]) for figure, _ in samples)
    return near, far, max(_ROUNDING, centre[1], *(error for _, error in samples))


def _slope(near: float, far: float, error: float, step: float) -> _Slope:
    noise = 4 * error / abs(step)
    return _Slope((4 * near - far) / (2 * step), abs((far - 2 * near) / step) + noise, noise)


def _one_sided(
    rounds: list[tuple[_Slope | None, _Slope | None]], smooth: list[Elasticity]
) -> Elasticity:
    """The sides did not agree at any step, or one of them has no value."""
    left, right = (_converged(side) for side in zip(*rounds, strict=True))
    if left and right:
        gap, errors = abs(right.value - left.value), left.error + right.error
        if gap <= errors and smooth:
            return min(smooth, key=lambda each: each.error or 0.0)
        mean = (left.value + right.value) / 2
        return Elasticity(mean, gap / 2 + errors, left.value, right.value, is_kink=True)
    if not smooth and (only := left or right):
        # The number is at the end of its range.
        return Elasticity(only.value, only.error)
    below, above = (side.value if side else None for side in (left, right))
    return Elasticity(None, None, below, above, is_kink=bool(smooth))


def _converged(slopes: tuple[_Slope | None, ...]) -> _Slope | None:
    """The best of one side's slopes. Across a jump they grow as 1/h, and none is usable."""
    usable = [s for s in slopes if s and s.error <= _USABLE * max(abs(s.value), 1) + s.noise]
    return min(usable, key=lambda slope: slope.error, default=None)
