"""The stationary law as a sum of exponential modes, with every figure enclosed in a ball.

The precision is doubled until each ball is narrow enough to give a double, so no figure is
returned on trust.
"""

import math

import numpy as np
from flint import acb, acb_mat, arb, ctx

from tests.reference.equations import solve_equations
from tests.reference.modes import PrecisionError, regime_modes
from tests.reference.structure import analyse

# A figure below this is given as zero.
NEGLIGIBLE = 1e-300
PRECISIONS = (1536, 3072, 6144, 12288, 24576)


def reference(model, levels=(), moments=4):
    """The figures of a model that has one stationary law, by the solver's names.

    `levels` is a list, or a function that makes one from each regime's eigenvalues.
    """
    structure = analyse(model)
    if structure.required:
        raise ValueError(f"The model has no single stationary law: {set(structure.refusals)}")
    for precision in PRECISIONS:
        with ctx.workprec(precision):
            try:
                return SpectralLaw(model, structure).figures(levels, moments)
            except PrecisionError:
                continue
    raise PrecisionError(f"{PRECISIONS[-1]} bits do not settle this model.")


class SpectralLaw:
    def __init__(self, model, structure):
        self.model = model
        recurrent = zip(model.regimes, structure.in_regime, strict=True)
        self.modes = [regime_modes(regime, states) for regime, states in recurrent]
        self.weights = solve_equations(model, structure, self.modes)
        self.masses = [
            np.array([self.weights.get(("mass", k, i), acb(0)) for i in range(model.size)])
            for k in range(len(model.borders))
        ]
        self.shapes = [acb_mat([mode.density for mode in modes]) for modes in self.modes]
        self.occupancy = [self.between(k, r.lower, r.upper) for k, r in enumerate(model.regimes)]

    def combine(self, k, sizes):
        """The sum by state of regime k's modes, each at the given size."""
        if not sizes:
            return np.full(self.model.size, acb(0))
        row = [self.weights["mode", k, j] * size for j, size in enumerate(sizes)]
        return np.array((acb_mat([row]) * self.shapes[k]).entries())

    def density(self, k, level):
        return self.combine(k, [mode.at(level) for mode in self.modes[k]])

    def between(self, k, lower, upper):
        return self.combine(k, [mode.powers(lower, upper, 1)[0] for mode in self.modes[k]])

    def curves(self, level):
        """The pdf, cdf and ccdf by state."""
        pdf, cdf, ccdf = np.full((3, self.model.size), acb(0))
        for border, mass in zip(self.model.borders, self.masses, strict=True):
            side = cdf if border.level <= level else ccdf
            side += mass
        for k, regime in enumerate(self.model.regimes):
            if regime.lower <= level < regime.upper or level == regime.upper == self.model.buffer:
                pdf = self.density(k, level)
            if regime.lower < level < regime.upper:
                cdf += self.between(k, regime.lower, level)
                ccdf += self.between(k, level, regime.upper)
            else:
                side = cdf if regime.upper <= level else ccdf
                side += self.occupancy[k]
        return pdf, cdf, ccdf

    def moments(self, count):
        """E[X^k] for k from 1 to `count`."""
        total = np.full(count + 1, acb(0))
        for border, mass in zip(self.model.borders, self.masses, strict=True):
            total += [mass.sum() * arb(border.level) ** k for k in range(count + 1)]
        for k, regime in enumerate(self.model.regimes):
            for j, mode in enumerate(self.modes[k]):
                weight = self.weights["mode", k, j] * sum(mode.density)
                total += [weight * p for p in mode.powers(regime.lower, regime.upper, count + 1)]
        return total[1:]

    def dropped(self):
        """The flows must be the same at all levels. On a threshold, all excess is dropped."""
        regimes, masses = self.model.regimes, self.masses
        if not self.model.has_drop:
            return 0
        excess = np.maximum(regimes[0].offered - regimes[0].outflow, 0)
        resting = [regimes[0].dropped, *[excess] * (len(regimes) - 1), regimes[-1].dropped]
        inside = sum(times @ r.dropped for times, r in zip(self.occupancy, regimes, strict=True))
        return inside + sum(mass @ rate for mass, rate in zip(masses, resting, strict=False))

    def end_measures(self):
        top, dropped = self.model.regimes[-1], self.dropped()
        if math.isinf(top.upper):
            rates = [-float(mode.rate.real) for mode in self.modes[-1]]
            loss = rounded(dropped) if self.model.has_drop else None
            return {"prob_full": None, "loss_rate": loss, "decay_rate": min(rates, default=None)}
        full, density = self.masses[-1], self.density(-1 % len(self.modes), top.upper)
        loss = full @ np.maximum(top.rates, 0) + density @ (top.variances / 2) + dropped
        return {"prob_full": rounded(full.sum()), "loss_rate": rounded(loss), "decay_rate": None}

    def figures(self, levels, count):
        moments = self.moments(max(count, 2))
        figures = {
            "masses": rounded(self.masses),
            "occupancy": rounded(self.occupancy),
            "state_probabilities": rounded(sum(self.masses) + sum(self.occupancy)),
            "prob_empty": rounded(self.masses[0].sum()),
            "mean": rounded(moments[0]),
            "variance": rounded(moments[1] - moments[0] * moments[0]),
            "moments": rounded(moments[:count]),
            **self.end_measures(),
        }
        if callable(levels):
            levels = levels([[complex(mode.rate) for mode in modes] for modes in self.modes])
        curves = rounded([self.curves(float(level)) for level in levels])
        curves = curves.reshape(len(levels), 3, self.model.size)
        for index, name in enumerate(("pdf", "cdf", "ccdf")):
            figures[f"state_{name}"] = curves[:, index]
            figures[name] = curves[:, index].sum(axis=1)
        return figures | {"levels": np.array(levels, float)}


def rounded(balls):
    """The doubles that the balls pin down."""
    balls = np.array(balls, object)
    return np.array([_double(ball.real) for ball in balls.flat]).reshape(balls.shape)[()]


def _double(ball):
    if abs(ball) < NEGLIGIBLE:
        return 0.0
    if not ball > 0 or ball.rel_accuracy_bits() < 56:
        raise PrecisionError
    return float(ball)
