"""Passages from the backward equation S·u″ + R·u′ + (Q − s)·u = 0, by its modes, in 700 digits.

The solver works forward, with densities and no eigenvalues, so the two share no step. With
s near 0 the results are the probabilities and the mean times.
"""

import math
import random
from itertools import pairwise

import numpy as np
from flint import acb, acb_mat, ctx

# Drifts and variances are moved by this share, which parts repeated eigenvalues.
NUDGE = 1e-40


def backward(model, level, state, lower, upper, s=1e-120):
    """E[exp(−sτ)] at the lower and at the upper target, then the discounted time in each state."""
    with ctx.workprec(2400):
        top = min(math.inf if upper is None else upper, model.buffer)
        borders = {border.level: border for border in model.borders}
        ends = sorted({lower or 0.0, level, top, *(x for x in borders if (lower or 0) < x < top)})
        spans = [_Span(model, low, high, acb(s)) for low, high in pairwise(ends)]
        levels = [x for x in ends if x < math.inf]
        system = _System(model.size, levels, spans)
        for k, x in enumerate(levels):
            below, above = spans[k - 1] if k else None, spans[k] if k < len(spans) else None
            for i in range(model.size):
                system.add_arrivals(k, i, below, above)
                sides = _departures(model, borders.get(x), x, i)
                inward = above if x == lower else below
                returning = (
                    inward and not inward.diffusion[i] and sides == {1 if x == lower else -1}
                )
                if x in (lower, upper) and not returning:
                    system.add({("at", k, i): 1}, np.eye(model.size + 2)[int(x == upper)])
                elif sides:
                    system.add_departure(k, i, {d: above if d > 0 else below for d in sides})
                else:
                    generator = (borders.get(x) or _regime_at(model, x)).generator
                    row = _less_s(generator, acb(s))[i]
                    own_time = -np.eye(model.size + 2)[2 + i]
                    system.add({("at", k, j): rate for j, rate in enumerate(row)}, own_time)
        return system.solve(("at", levels.index(level), state))


def _regime_at(model, level, side=1):
    inside = (r for r in model.regimes if r.lower <= level <= r.upper)
    return next((r for r in inside if level != (r.upper if side > 0 else r.lower)), None)


def _kind(regime, state):
    return regime and (
        "σ" if regime.variances[state] else "-0+"[int(np.sign(regime.rates[state])) + 1]
    )


def _departures(model, border, level, state):
    """The directions in which a state leaves a level: none if it rests there."""
    below, above = (_kind(_regime_at(model, level, side), state) for side in (-1, 1))
    choice = border and border.choices[state]
    if not (below and above):
        kind, inward = (above, "+") if above else (below, "-")
        leaves = kind == inward or (kind == "σ" and choice == "reflecting")
        return {1 if above else -1} if leaves else set()
    pair = below + above
    up = pair in ("++", "+σ", "σ+", "σσ") or (pair in ("-+", "0+") and choice == "up")
    down = pair in ("--", "σ-", "-σ", "σσ") or (pair in ("-+", "-0") and choice == "down")
    return {side for side, taken in ((1, up), (-1, down)) if taken}


def _less_s(generator, s):
    rows = np.array([[acb(max(rate, 0)) for rate in row] for row in generator.tolist()])
    return rows - np.diag(rows.sum(axis=1) + s)


def _solve(matrix, right):
    found = acb_mat(matrix.tolist()).solve(acb_mat(right.tolist()), algorithm="approx")
    return np.array(found.tolist())


class _Span:
    """Between two levels u is a constant plus modes; in an unbounded span, those that decay."""

    def __init__(self, model, low, high, s):
        regime, draw = _regime_at(model, low), random.Random(0).random
        self.low, self.high, self.regime = low, high, regime
        self.power = 1 if model.variance_jump == "ito" else 0.5
        self.drift, self.diffusion = (
            [acb(value) * (1 + acb(NUDGE) * draw()) if value else 0 for value in values.tolist()]
            for values in (regime.rates, regime.variances / 2)
        )
        generator = _less_s(regime.generator, s)
        self.constant = _solve(-generator, np.eye(model.size, model.size + 2, 2))
        modes = self._modes(generator)
        self.modes = [(rate, shape) for rate, shape in modes if high < math.inf or rate.real < 0]

    def _modes(self, generator):
        size = len(generator)
        moving = [i for i in range(size) if self.drift[i] or self.diffusion[i]]
        still = [i for i in range(size) if i not in moving]
        if not moving:
            return []
        spread = np.eye(size, dtype=object)[:, moving]
        if still:
            spread[still] = _solve(
                -generator[np.ix_(still, still)], generator[np.ix_(still, moving)]
            )
        brownian = [i for i in moving if self.diffusion[i]]
        system = np.zeros((len(moving) + len(brownian),) * 2, object)
        for row, i in enumerate(moving):
            if i in brownian:
                slope = len(moving) + brownian.index(i)
                system[row, slope], system[slope, slope] = 1, -self.drift[i] / self.diffusion[i]
                row = slope
            system[row, : len(moving)] = (
                -generator[i] @ spread / (self.diffusion[i] or self.drift[i])
            )
        rates, vectors = acb_mat(system.tolist()).eig(right=True, algorithm="approx")
        return zip(rates, (spread @ np.array(vectors.tolist())[: len(moving)]).T, strict=True)

    def terms(self, level, state, order=0):
        """Each mode's share in u, or in u′, at a level."""
        return {
            (self, j): shape[state]
            * rate**order
            * (rate * (acb(level) - (self.high if rate.real > 0 else self.low))).exp()
            for j, (rate, shape) in enumerate(self.modes)
        }


class _System:
    def __init__(self, size, levels, spans):
        self.levels, self.rows, self.right = levels, [], []
        self.unknowns = [("at", k, i) for k in range(len(levels)) for i in range(size)]
        self.unknowns += [(span, j) for span in spans for j in range(len(span.modes))]

    def add(self, terms, right):
        self.rows.append([terms.get(unknown, 0) for unknown in self.unknowns])
        self.right.append(list(right))

    def add_continuity(self, k, state, span):
        terms = span.terms(self.levels[k], state)
        self.add(terms | {("at", k, state): -1}, -span.constant[state])

    def add_arrivals(self, k, state, below, above):
        for span, kinds in ((below, "+σ"), (above, "-σ")):
            if span and _kind(span.regime, state) in kinds:
                self.add_continuity(k, state, span)

    def add_departure(self, k, state, spans):
        """A first-order state carries its value off. Brownian slopes cancel, times σ or times 1."""
        terms = {}
        for side, span in spans.items():
            if not span.diffusion[state]:
                return self.add_continuity(k, state, span)
            weight = side * span.diffusion[state] ** (1 - span.power)
            slopes = span.terms(self.levels[k], state, order=1)
            terms |= {mode: weight * slope for mode, slope in slopes.items()}
        return self.add(terms, 0 * span.constant[state])

    def solve(self, unknown):
        found = _solve(np.array(self.rows), np.array(self.right, object))
        return np.array([complex(value) for value in found[self.unknowns.index(unknown)]])


def random_question(model, seed):
    """A start and its targets, often on a border or on each other."""
    draw = np.random.default_rng(seed)
    borders = [border.level for border in model.borders]
    last = model.regimes[-1]
    leaving = max(-last.generator.diagonal().min(), 1e-300) if last.generator.any() else 1.0
    reach = abs(last.rates).max() / leaving + math.sqrt(last.variances.max() / leaving) or 1.0
    top = min(model.buffer, max(2 * last.lower, 5 * reach))
    marks = sorted({*borders, *(draw.random(3) * top).tolist()})
    low, high = sorted(draw.choice(len(marks), 2, replace=False))
    lower, upper = [(marks[low], None), (None, marks[high]), (marks[low], marks[high])][seed % 3]
    inner = draw.uniform(marks[low], marks[high])
    level = draw.choice([*marks[low : high + 1], inner, inner, inner])
    return float(level), int(draw.integers(model.size)), lower, upper
