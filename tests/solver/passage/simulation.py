"""Sample paths of fluid models, written from the model's definition and sharing no solver code."""

import numpy as np


def _jump_table(generators):
    """For each generator and state: the rate of leaving, and the cumulative law of the next."""
    rates = np.array(generators) * (1 - np.eye(len(generators[0])))
    leaving = rates.sum(axis=2)
    return leaving, rates.cumsum(axis=2) / np.where(leaving > 0, leaving, 1)[..., None]


def _departures(model):
    """For each border and state of a first-order model: up (1), down (−1) or at rest (0)."""
    moves = np.zeros((len(model.borders), model.size), int)
    for index, border in enumerate(model.borders):
        for state, choice in enumerate(border.choices):
            up = index < len(model.regimes) and model.regimes[index].rates[state] > 0
            down = index > 0 and model.regimes[index - 1].rates[state] < 0
            if 0 < index < len(model.regimes):
                below, above = (model.regimes[k].rates[state] for k in (index - 1, index))
                up &= below > 0 or choice == "up"
                down &= above < 0 or choice == "down"
            moves[index, state] = int(up) - int(down)
    return moves


class Paths:
    """Independent paths of a first-order model, each advanced exactly from event to event."""

    def __init__(self, model, level, state, count, seed):
        self.model, self.random = model, np.random.default_rng(seed)
        self.level, self.state = np.full(count, float(level)), np.full(count, state)
        self.borders = np.array([border.level for border in model.borders])
        self.moves = _departures(model)
        self.rates = np.array([regime.rates for regime in model.regimes])
        self.leaving, self.next_state = _jump_table(
            [part.generator for part in (*model.regimes, *model.borders)]
        )
        stay = np.eye(model.size)
        self.switched = np.cumsum(
            [
                [each.matrix(model.size) if each else stay for each in (b.on_fall, b.on_rise)]
                for b in model.borders
            ],
            axis=-1,
        )

    def keep(self, mask):
        self.level, self.state = self.level[mask], self.state[mask]

    def advance(self, stops=()):
        """Go to the next jump, border or stop; give each path's duration, regime and speed."""
        level, state = self.level, self.state
        border = np.searchsorted(self.borders, level, side="right") - 1
        on_border = self.borders[border] == level
        move = self.moves[border, state]
        resting = on_border & (move == 0)
        regime = np.minimum(border - (on_border & (move < 0)), len(self.rates) - 1)
        speed = np.where(resting, 0.0, self.rates[regime, state])
        dynamics = np.where(resting, len(self.rates) + border, regime)
        marks = np.unique([-np.inf, *self.borders, *stops, np.inf])
        above, below = np.searchsorted(marks, level, "right"), np.searchsorted(marks, level) - 1
        mark = marks[np.where(speed < 0, below, above)]
        with np.errstate(divide="ignore"):
            to_mark = np.abs((mark - level) / speed)
            to_jump = self.random.exponential(size=len(level)) / self.leaving[dynamics, state]
        jumps = to_jump < to_mark
        duration = np.minimum(to_jump, to_mark)
        draw = self.random.random((len(level), 1))
        self.state = np.where(jumps, (self.next_state[dynamics, state] < draw).sum(axis=1), state)
        self.level = np.where(jumps, level + speed * duration, mark)
        hits = ~jumps & np.isin(mark, self.borders)
        laws = self.switched[
            self.borders.searchsorted(mark[hits]), 1 * (speed[hits] > 0), state[hits]
        ]
        self.state[hits] = (laws < draw[hits]).sum(axis=1)
        return duration, regime, speed


def first_order_passages(model, level, state, lower, upper, count, seed=1):
    """Each path's time in each state until it hits a target, and whether that was `upper`."""
    paths, running = Paths(model, level, state, count, seed), np.arange(count)
    spent, at_upper = np.zeros((count, model.size)), np.zeros(count, bool)
    targets = [target for target in (lower, upper) if target is not None]
    while running.size:
        states = paths.state
        spent[running, states] += paths.advance(targets)[0]
        at_upper[running] = paths.level == upper
        unfinished = ~np.isin(paths.level, targets)
        paths.keep(unfinished)
        running = running[unfinished]
    return spent, at_upper


def brownian_passages(model, level, state, lower, upper, count, step, seed=1):
    """The same by Euler steps, with a Brownian bridge for the hits between two steps."""
    random, running = np.random.default_rng(seed), np.arange(count)
    spent, at_upper = np.zeros((count, model.size)), np.zeros(count, bool)
    levels, states = np.full(count, float(level)), np.full(count, state)
    bottoms = [regime.lower for regime in model.regimes]
    rates = np.array([regime.rates for regime in model.regimes])
    variances = np.array([regime.variances for regime in model.regimes])
    leaving, next_state = _jump_table([regime.generator for regime in model.regimes])
    while running.size:
        spent[running, states] += step
        where = np.searchsorted(bottoms, levels, side="right") - 1, states
        spread = variances[where] * step
        after = levels + rates[where] * step + random.normal(scale=np.sqrt(spread))
        reach = spread * random.exponential(size=len(levels)) / 2
        hit_upper = (upper - levels) * (upper - after) <= reach
        unfinished = ~hit_upper & ((levels - lower) * (after - lower) > reach)
        at_upper[running] = hit_upper
        jumps = random.random(len(levels)) < leaving[where] * step
        drawn = (next_state[where] < random.random((len(levels), 1))).sum(axis=1)
        states = np.where(jumps, drawn, states)[unfinished]
        levels, running = after[unfinished], running[unfinished]
    return spent, at_upper


def delays(model, count, events, drops, seed=1):
    """For each of `count` queues, the delays of `drops` admitted drops, evenly spaced in volume.

    A drop's delay is the horizontal gap between the curves of admitted and departed volume.
    """
    paths = Paths(model, 0.0, 0, count, seed)
    inflow = np.array([regime.inflow for regime in model.regimes])
    outflow = np.array([regime.outflow for regime in model.regimes])
    steps = np.zeros((3, events + 1, count))
    for event in range(1, events + 1):
        state, empty = paths.state, paths.level == 0
        duration, regime, speed = paths.advance()
        served = np.where(empty & (speed == 0), inflow[regime, state], outflow[regime, state])
        steps[:, event] = duration, (served + speed) * duration, served * duration
    clock, admitted, departed = steps.cumsum(axis=1).transpose(0, 2, 1)
    # A window common to all queues, and far from both ends, is free of selection bias.
    volumes = np.linspace(0.1, 0.9, drops) * departed[:, -1].min()
    return np.array(
        [
            np.interp(volumes, gone, times) - np.interp(volumes, come, times)
            for times, come, gone in zip(clock, admitted, departed, strict=True)
        ]
    )
