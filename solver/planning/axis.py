"""Steps along a parameter whose unit, sign and useful range are not known."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from fluidq.solver.errors import InvalidModelError

_FIRST_RATIO = 1.5
# A count sets the size of the model, and a solve costs its cube: a long step costs too much.
_FIRST_COUNT_RATIO, _LAST_COUNT_RATIO = 1.25, 2.0
# This far below the start, zero itself is tried, and the other sign after it.
_NEAR_ZERO = 1e-2
# The search reaches this factor beyond both the start and 1, in each direction.
_REACH = 1e30
# From a guess, each step is so many times the way that the search has come.
_GUESS_GROWTH = 3


class Guess(NamedTuple):
    """An answer expected within about `error` of `value`, with failures on its `failing_side`."""

    value: float
    error: float
    failing_side: int


@dataclass(frozen=True)
class Axis:
    """The values from `low` to `high`, searched from `start`; `whole` for a count.

    `most` asks for the greatest value that meets the bounds. With a `guess`, steps begin small.
    """

    start: float
    low: float
    high: float
    whole: bool
    most: bool = False
    guess: Guess | None = None

    @classmethod
    def of(
        cls,
        start: float,
        between: tuple[float, float],
        *,
        whole: bool,
        most: bool,
        guess: Guess | None = None,
    ) -> Self:
        low, high = between
        start = guess.value if guess else start
        if whole:
            low = float(math.ceil(low)) if math.isfinite(low) else low
            high = float(math.floor(high)) if math.isfinite(high) else high
            start = round(start)
        if not low <= high:
            what = "whole number" if whole else "value"
            raise InvalidModelError(
                f"No {what} lies in this range. Give the lower end, then the upper.", ("between",)
            )
        return cls(min(max(float(start), low), high), low, high, whole, most, guess)

    @property
    def preferred_side(self) -> int:
        """Planners want the most sources (1), and the least of a buffer or a capacity (−1)."""
        return 1 if self.whole or self.most else -1

    @property
    def failing_side(self) -> int:
        """Where, seen from the answer, the bounds are expected to be broken."""
        return self.guess.failing_side if self.guess else self.preferred_side

    @property
    def scale(self) -> float:
        return abs(self.start) or 1.0

    def beyond(self, edge: float, side: int) -> float | None:
        """The next value above (`side` 1) or below (−1) `edge`; None where the axis ends.

        Each step doubles the distance from the start on a logarithmic scale, so that a guess
        that is off by ten orders of magnitude costs six steps.
        """
        size = abs(edge) / self.scale
        if edge == 0:
            step = side * (1.0 if self.whole else self.scale)
        elif edge * side > 0:
            step = side * min(abs(edge) * self._ratio(size), _REACH * max(self.scale, 1.0))
        else:
            step = edge / self._ratio(size) if size > _NEAR_ZERO else 0.0
        if self.guess:
            near = max(self.guess.error, _GUESS_GROWTH * abs(edge - self.start))
            step = edge + side * min(abs(step - edge), near)
        if self.whole:
            step = edge + side * max(1, abs(round(step) - edge))
        step = min(max(step, self.low), self.high)
        return step if step != edge and math.isfinite(step) else None

    def inside(self, one: float, other: float, tolerance: float) -> float | None:
        """A value between two others; None if they agree to this relative tolerance."""
        near, far = sorted((one, other), key=abs)
        if self.whole:
            return float((one + other) // 2) if abs(far - near) > 1 else None
        if abs(far - near) <= tolerance * abs(far):
            return None
        if near == 0:
            least = min(self.scale, 1.0) / _REACH
            size = max(abs(far) * min(abs(far) / self.scale, 1 / 4), least)
            return math.copysign(size, far) if 0 < size < abs(far) else None
        if (near < 0) != (far < 0):
            return 0.0
        return math.copysign(math.sqrt(abs(near)) * math.sqrt(abs(far)), far)

    def is_narrow(self, one: float, other: float) -> bool:
        """Whether a straight line between two values is a fair guide to what lies between."""
        near, far = sorted((abs(one), abs(other)))
        return self.whole or (far <= 30 * near and (one < 0) == (other < 0))

    def _ratio(self, size: float) -> float:
        ratio = max(size, 1 / size) if size else math.inf
        if self.whole:
            return min(ratio * _FIRST_COUNT_RATIO, _LAST_COUNT_RATIO)
        return ratio * _FIRST_RATIO
