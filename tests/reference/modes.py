"""The solutions φ·exp(λx) of f′R − f″S = fQ in one regime, in ball arithmetic.

Drifts and variances are moved by about 1e-39 of their size. That parts repeated eigenvalues and
takes a mean drift off zero, and it opens no path that the model lacks.
"""

import math
import random
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat, ctx

from tests.reference.structure import classes, exact_generator, kind, stationary_vector

NUDGE = 2.0**-128


class PrecisionError(ArithmeticError):
    """The working precision is too low to tell."""


@dataclass(frozen=True)
class Mode:
    """Density and upward flux by state, at the end of the regime where the mode is largest."""

    rate: acb
    origin: float
    density: list
    flux: list

    def at(self, level):
        return acb(0) if math.isinf(level) else (self.rate * (arb(level) - self.origin)).exp()

    def powers(self, lower, upper, count):
        """The integrals of x^k·at(x) from `lower` to `upper`, for k below `count`."""
        if self.rate.is_zero():
            return [(arb(upper) ** k - arb(lower) ** k) / k for k in range(1, count + 1)]
        ends = [
            (arb(x), self.at(x) * sign) for x, sign in ((lower, -1), (upper, 1)) if x < math.inf
        ]
        integrals = [0]
        for k in range(count):
            integrals.append((sum(x**k * at for x, at in ends) - k * integrals[-1]) / self.rate)
        return integrals[1:]


def regime_modes(regime, recurrent):
    """All modes on the states that recur; in an infinite regime, those that decay."""
    states = np.flatnonzero(recurrent)
    if not len(states):
        return []
    drift, diffusion = _nudged(regime)
    found = _varying(regime, states, drift, diffusion)
    if math.isinf(regime.upper):
        found = [(rate, shape) for rate, shape in found if rate.real < 0]
    else:
        found += _constant(regime, states)
    modes = []
    for rate, shape in found:
        scale = max(abs(value).mid() for value in shape.values())
        density = [shape.get(state, acb(0)) / scale for state in range(len(drift))]
        flux = [f * (r - rate * s) for f, r, s in zip(density, drift, diffusion, strict=True)]
        modes.append(Mode(rate, regime.upper if rate.real > 0 else regime.lower, density, flux))
    return modes


def _nudged(regime):
    draw = random.Random(0).random
    drift, diffusion = [], []
    for rate, variance in zip(regime.rates, regime.variances, strict=True):
        speed = abs(rate) or variance / (regime.upper - regime.lower)
        drift.append(arb(rate) + arb(speed) * NUDGE * draw())
        diffusion.append(arb(variance) / 2 * (1 + arb(NUDGE) * draw()))
    return drift, diffusion


def _constant(regime, states):
    """λ = 0: the stationary vector of each closed class."""
    generator = regime.generator[np.ix_(states, states)]
    closed = [states[own] for own, is_closed in classes(generator > 0) if is_closed]
    vectors = [stationary_vector(regime.generator[np.ix_(own, own)]) for own in closed]
    return [
        (acb(0), dict(zip(own, map(acb, vector), strict=True)))
        for own, vector in zip(closed, vectors, strict=True)
    ]


def _varying(regime, states, drift, diffusion):
    """λ ≠ 0: the roots for each communicating class, with shapes that vanish upstream of it."""
    moving = [state for state in states if kind(regime, state) != "0"]
    still = [state for state in states if kind(regime, state) == "0"]
    censored, spread = _censor(exact_generator(regime.generator), moving, still)
    owners, system = _first_order_form(censored, moving, drift, diffusion)
    factors = []
    for own, is_closed in classes(regime.generator[np.ix_(states, states)] > 0):
        if rows := [row for row, state in enumerate(owners) if state in states[own]]:
            # A closed class has the root zero, once.
            coefficients = _block(system, rows, rows).charpoly().coeffs()
            factors.append((rows, acb_poly(coefficients[is_closed:])))
    whole = math.prod((factor for _, factor in factors), start=acb_poly([1]))
    found = []
    for rows, factor in factors:
        if factor.degree() > 0:
            roots = _roots(factor, _block(system, rows, rows))
            vectors = _eigenvectors(arb_mat(system), whole, roots, rows)
            shapes = acb_mat([row[: len(moving)] for row in vectors.tolist()]) * spread
            by_state = [dict(zip(moving + still, row, strict=True)) for row in shapes.tolist()]
            found += zip(roots, by_state, strict=True)
    return found


def _block(matrix, rows, columns):
    return arb_mat(len(rows), len(columns), [matrix[i][j] for i in rows for j in columns])


def _censor(generator, moving, still):
    """The generator seen in the moving states only, and the map from their density to all."""
    censored = _block(generator, moving, moving)
    spread = [[int(i == j) for j in moving] for i in moving]
    if still:
        leaving = -_block(generator, still, still).transpose()
        visits = leaving.solve(_block(generator, moving, still).transpose(), algorithm="lu")
        censored += visits.transpose() * _block(generator, still, moving)
        spread = [a + b for a, b in zip(spread, visits.transpose().tolist(), strict=True)]
    return censored.tolist(), acb_mat(spread)


def _first_order_form(generator, moving, drift, diffusion):
    """A in y′ = yA, where y holds the densities and then the Brownian states' fluxes."""
    brownian = [state for state in moving if diffusion[state] > 0]
    owners = moving + brownian
    system = [[arb(0)] * len(owners) for _ in owners]
    for j, state in enumerate(moving):
        column, speed = j, drift[state]
        if state in brownian:
            column, speed = len(moving) + brownian.index(state), 1
            system[j][j] = drift[state] / diffusion[state]
            system[column][j] = -1 / diffusion[state]
        for i in range(len(moving)):
            system[i][column] = generator[i][j] / speed
    return owners, system


def _roots(polynomial, matrix):
    """In disjoint balls. The QR algorithm is slower, but it parts a tight cluster."""
    try:
        guesses = polynomial.roots(maxprec=ctx.prec)
    except ValueError:
        eigenvalues = acb_mat(matrix).eig(algorithm="approx")
        guesses = sorted(eigenvalues, key=lambda z: abs(z).mid())[-polynomial.degree() :]
    roots = [_polish(polynomial, guess) for guess in guesses]
    if any(one.overlaps(other) for one, other in combinations(roots, 2)):
        raise PrecisionError
    return roots


def _polish(polynomial, root):
    slope = polynomial.derivative()
    root = root.mid()
    for _ in range(60):
        step = polynomial(root) / slope(root)
        if step.contains(0):
            break
        root = (root - step).mid()
    # Some root lies within degree·|p/p′| of any point.
    radius = (abs(step) * polynomial.degree()).upper()
    root += acb(arb(0, radius), arb(0, radius))
    if not (root.real < 0 or root.real > 0):
        raise PrecisionError
    return root


def _eigenvectors(system, polynomial, roots, rows):
    """Rows v·A·p(A)/(A − λ), which Cayley and Hamilton make left eigenvectors of A."""
    draw = random.Random(1).random
    vector = arb_mat([[draw() if row in rows else 0 for row in range(system.nrows())]])
    powers = []
    for _ in range(polynomial.degree()):
        vector *= system
        powers.append(vector.entries())
    quotients = []
    for root in roots:
        horner = [acb(0)]
        for coefficient in polynomial.coeffs()[:0:-1]:
            horner.append(horner[-1] * root + coefficient)
        quotients.append(horner[:0:-1])
    return acb_mat(quotients) * acb_mat(powers)
