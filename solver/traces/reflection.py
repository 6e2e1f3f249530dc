"""A path held between 0 and a buffer: its levels, and what it loses."""

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Mask

# A level is a sum over a tree of no more than about this depth.
_ROUNDING = 32 * EPS
# A vectorised round has to close this share of the runs to be worth its cost.
_WORTHWHILE = 0.05
# Up to so many steps, a plain loop is quicker than halving again.
_SHORT = 48


def levels(steps: Floats, buffer: float) -> Floats:
    """x₀ = 0 and xₖ₊₁ = min(max(xₖ + stepsₖ, 0), buffer): one more level than there are steps.

    Maps x ↦ clip(x + s, low, high) are closed under composition, so the recursion is a prefix
    scan (Blelloch, 1990), of linear work. A sum that leaves the buffer is clipped away, so the
    error stays a few roundings of the level, however long the path.
    """
    return clipped_sums(steps, np.zeros(len(steps)), np.full(len(steps), float(buffer)))


def restarted_levels(steps: Floats, buffers: Floats | float, restarts: Mask) -> Floats:
    """The level before each step, with a buffer for each and an empty queue at each restart."""
    ceilings = np.where(np.append(restarts[1:], True), 0.0, buffers)
    return clipped_sums(steps, np.zeros(len(steps)), ceilings)[:-1]


def clipped_sums(shift: Floats, low: Floats, high: Floats) -> Floats:
    """x₀ = 0 and xₖ₊₁ = clip(xₖ + shiftₖ, lowₖ, highₖ)."""
    if len(shift) <= _SHORT:
        points = [level := 0.0]
        for step, floor, top in zip(shift.tolist(), low.tolist(), high.tolist(), strict=True):
            level += step
            points.append(level := top if level > top else level if level > floor else floor)
        return np.array(points)
    path = np.empty(len(shift) + 1)
    first, second = slice(0, len(shift) - 1, 2), slice(1, None, 2)
    then = shift[second], low[second], high[second]
    pairs = shift[first] + shift[second], _move(low[first], *then), _move(high[first], *then)
    path[::2] = clipped_sums(*pairs)
    path[1::2] = _move(path[:-1:2], shift[::2], low[::2], high[::2])
    return path


def _move(level: Floats, shift: Floats, low: Floats, high: Floats) -> Floats:
    moved = level + shift
    return np.minimum(np.maximum(moved, low, out=moved), high, out=moved)


def overflow(steps: Floats, before: Floats, buffer: Floats | float) -> Floats:
    """What each step loses from the level `before` it. Their sum has no cancellation."""
    excess = steps - (buffer - before)
    # A level that only touches the top must not lose its own rounding error.
    return np.where(
        (excess > _ROUNDING * before) | ((before == buffer) & (excess > 0)), excess, 0.0
    )


def rises(steps: Floats) -> Floats:
    """Heights h, descending, such that every buffer B loses Σ max(h − B, 0) of these steps.

    They are the path's rainflow ranges (Rychlik, 1987). A run up or down that is no longer than
    either neighbour is one of them, and taking it out joins the neighbours. Endless falls at both
    ends stand for the empty start and for the backlog that is left.
    """
    padded = np.concatenate(([-np.inf], steps[steps != 0], [-np.inf]))
    turns = np.flatnonzero(np.diff(padded > 0, prepend=True))
    runs, found = np.add.reduceat(padded, turns), []
    while len(runs) > 1:
        sizes = abs(runs)
        closed = np.pad((sizes[1:-1] <= sizes[:-2]) & (sizes[1:-1] <= sizes[2:]), 1)
        closed[1:-1:2] &= ~(closed[:-2:2] | closed[2::2])
        if np.count_nonzero(closed) < _WORTHWHILE * len(runs):
            break
        found.append(sizes[closed])
        runs = np.add.reduceat(runs, np.flatnonzero(~(closed | np.roll(closed, 1))))
    return np.sort(np.concatenate([*found, _rises_in_turn(abs(runs))]))[::-1]


def _rises_in_turn(sizes: Floats) -> Floats:
    """One run at a time, for a swing that grows or dies away and so closes one run a round."""
    stack: list[float] = []
    found = []
    for size in sizes.tolist():
        while len(stack) > 1 and stack[-1] <= size:
            found.append(stack.pop())
            size += stack.pop() - found[-1]
        stack.append(size)
    return np.array(found)


def buffers_losing(heights: Floats, amounts: Floats) -> Floats:
    """The least buffer that loses no more than each amount, given the path's `rises`."""
    if not len(heights):
        return np.zeros_like(amounts)
    corners = np.append(heights, 0.0)
    lost = np.cumsum(-np.diff(corners) * np.arange(1, len(corners)))
    return np.asarray(np.interp(amounts, np.append(0.0, lost), corners))
