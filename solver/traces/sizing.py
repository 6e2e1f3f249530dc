"""The least capacity or buffer at which a replay meets a loss."""

import math
from collections.abc import Callable

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.traces.queue import check_capacity, check_size
from fluidq.solver.traces.reflection import (
    buffers_losing,
    levels,
    overflow,
    rises,
)
from fluidq.solver.traces.stretches import stretch_capacities
from fluidq.solver.traces.trace import Trace


def replay_capacity(
    trace: Trace,
    loss_ratio: float,
    *,
    buffer: float | None = None,
    buffer_time: float | None = None,
) -> float:
    """The least capacity that meets the loss, with a `buffer` or with `buffer_time` × capacity.

    It is 0 if the buffer alone will do.
    """
    _check_loss(loss_ratio)
    if (buffer is None) == (buffer_time is None):
        raise InvalidModelError("Give either a buffer or a buffer_time.", ("buffer",))
    size, time = buffer or 0.0, buffer_time or 0.0
    check_size(size, "buffer")
    check_size(time, "buffer_time")

    def excess(capacity: float) -> float:
        return _loss_ratio(trace, capacity, size + time * capacity) - loss_ratio

    (least,) = stretch_capacities(trace, [(0, trace.samples)], loss_ratio, size, time).tolist()
    return min(_rounded_up(least, excess, least), trace.peak_rate) if least else 0.0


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


def rarest_loss(trace: Trace, copies: int = 1) -> float:
    """The loss ratio below which the trace is too short to tell: one over its samples.

    At that ratio the whole trace loses what one average sample brings. The replay's answer then
    rests on its worst burst and hardly moves with the target, while longer measuring would meet
    worse bursts. This is a floor: correlated samples tell less than their number suggests.

    N independent `copies` overflow by many ordinary bursts at once if their tails are light, which
    gives this ratio to the power N, and by one extreme burst if they are heavy, which gives the
    power 1. The power √N lies between.
    """
    return float(trace.samples ** -math.sqrt(max(copies, 1)))


def losses(trace: Trace, capacity: float, buffer: float) -> Floats:
    """The amount that a replay loses in each sample."""
    steps = trace.net_input(capacity)
    return overflow(steps, levels(steps, buffer)[:-1], buffer)


def _loss_ratio(trace: Trace, capacity: float, buffer: float) -> float:
    lost = min(float(losses(trace, capacity, buffer).sum()), trace.amount)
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
