"""The least capacity or buffer at which a replay meets a loss."""

import math
from collections.abc import Callable

import numpy as np

from fluidq.solver.arrays import EPS
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.traces.queue import check_capacity, check_size
from fluidq.solver.traces.reflection import buffers_losing, levels, overflow, rises
from fluidq.solver.traces.trace import Trace

_TOLERANCE = 1e-12


def replay_capacity(
    trace: Trace,
    loss_ratio: float,
    *,
    buffer: float | None = None,
    buffer_time: float | None = None,
) -> float:
    """The least capacity that meets the loss, with a `buffer` or with `buffer_time` × capacity.

    The amount lost is the greatest Σ (arrivals − capacity × length − buffer) over disjoint
    stretches of time, so it is convex and piecewise linear in the capacity. Secant steps from
    the left therefore never pass the answer, and end on it. It is 0 if the buffer alone will do.
    """
    _check_loss(loss_ratio)
    if (buffer is None) == (buffer_time is None):
        raise InvalidModelError("Give either a buffer or a buffer_time.", ("buffer",))
    size, time = buffer or 0.0, buffer_time or 0.0
    check_size(size, "buffer")
    check_size(time, "buffer_time")

    def excess(capacity: float) -> float:
        return _loss_ratio(trace, capacity, size + time * capacity) - loss_ratio

    # No link carries more than its capacity all the time, and a full buffer at the end.
    least = (trace.amount * (1 - loss_ratio) - size) / (trace.duration + time)
    if not least > 0:
        return 0.0
    left, right = least / 2, least
    at_left, at_right = excess(left), excess(right)
    while at_left > at_right > 0 and right - left > _TOLERANCE * right:
        left, right = right, right + (right - left) * at_right / (at_left - at_right)
        at_left, at_right = at_right, excess(right)
    return min(_rounded_up(right, excess, right), trace.peak_rate)


def replay_buffer(trace: Trace, loss_ratio: float, capacity: float) -> float:
    """The least buffer that meets the loss. It is 0 if the capacity alone will do."""
    _check_loss(loss_ratio)
    check_capacity(trace, capacity)
    heights = rises(trace.net_input(capacity))
    if not len(heights):
        return 0.0
    buffer = float(buffers_losing(heights, np.array([loss_ratio * trace.amount]))[0])
    return _rounded_up(
        buffer, lambda size: _loss_ratio(trace, capacity, size) - loss_ratio, float(heights[0])
    )


def rarest_loss(trace: Trace) -> float:
    """The loss ratio below which the trace is too short to tell: one over its samples.

    At that ratio the whole trace loses what one average sample brings. The replay's answer then
    rests on its worst burst and hardly moves with the target, while longer measuring would meet
    worse bursts. This is a floor: correlated samples tell less than their number suggests.
    """
    return 1 / trace.samples


def _loss_ratio(trace: Trace, capacity: float, buffer: float) -> float:
    steps = trace.net_input(capacity)
    lost = min(overflow(steps, levels(steps, buffer), buffer), trace.amount)
    return lost / trace.amount if lost else 0.0


def _rounded_up(value: float, excess: Callable[[float], float], scale: float) -> float:
    """Moves a root to the side that meets the bound."""
    step = max(EPS * scale, math.ulp(value))
    while excess(value) > 0:
        value, step = value + step, 4 * step
    return value


def _check_loss(loss_ratio: float) -> None:
    if not 0 <= loss_ratio <= 1:
        detail = f"The loss ratio is {loss_ratio:g}. Give a number from 0 to 1."
        raise InvalidModelError(detail, ("loss_ratio",))
