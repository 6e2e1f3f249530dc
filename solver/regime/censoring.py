"""A regime seen only while its level moves: the zero-rate states are censored.

With 1 the m moving states and 0 the z still ones, and s a killing rate by state,

    Q* = Q₁₁ − s₁ + N·Q₀₁,    N = Q₁₀(s₀ − Q₀₀)⁻¹,    f₀ = f₁·N,

so the density obeys f₁′R − f₁″S = f₁Q*. For a stack of k regimes Q* is (k, m, m) and N, the
`pauses`, is (k, m, z). Source: Horváth and Telek, second-order fluid models, §2.1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.linalg.mmatrix import diagonal, inverse
from fluidq.solver.model import Regime

RISING, BROWNIAN, FALLING, STILL = range(4)


def kinds_of(rates: Floats, variances: Floats) -> Indices:
    """Each state's kind: `RISING`, `BROWNIAN`, `FALLING` or `STILL`."""
    kinds = np.where(rates > 0, RISING, FALLING)
    kinds[rates == 0] = STILL
    kinds[variances > 0] = BROWNIAN
    return kinds


@dataclass(frozen=True, eq=False)
class CensoredRegime:
    """A stack of regimes whose states are of the same kinds, with density equation f'R − f''S = fQ.

    Arrays cover the `moving` states in the order rising, Brownian, falling. So the first `ups`
    can go up, and those from index `rising` on can go down.
    """

    moving: Indices
    still: Indices
    rising: int
    ups: int
    generator: Floats
    rates: Floats
    diffusion: Floats
    """The papers' S: half the variance."""
    pauses: Floats
    """Time in each still state for a unit of time in each moving one."""
    clock: Floats
    """Time in all for a unit of time in each moving state."""
    killing: Floats | None
    """The discount for a unit of time in each moving state, its pauses included."""
    uncensored: tuple[Floats, Floats, Indices]
    """The generators and rates as given, and the places of the moving states in them."""

    @property
    def brownian(self) -> int:
        return self.ups - self.rising

    @property
    def size(self) -> int:
        return len(self.moving)

    @property
    def up_states(self) -> Indices:
        return self.moving[: self.ups]

    @property
    def down_states(self) -> Indices:
        return self.moving[self.rising :]

    def expand(self, values: Floats, item: int | slice | Indices = slice(None)) -> Floats:
        """Rows of densities or times over the moving states, as rows over all states."""
        full = np.empty((*values.shape[:-1], self.size + len(self.still)), values.dtype)
        full[..., self.moving] = values
        if len(self.still):
            full[..., self.still] = values @ self.pauses[item]
        return full


def censor(
    generator: Floats, rates: Floats, variances: Floats, discount: Floats | None = None
) -> CensoredRegime:
    """Censors a stack: `generator` is (k, n, n), and the other arrays are (k, n).

    `discount` is a killing rate by regime and state, real or complex: the s of a Laplace transform
    in time. Every still state must lead to a moving or a discounted one.
    """
    given, kinds = (generator, rates), kinds_of(rates[0], variances[0])
    rising, brownian, _, stills = np.bincount(kinds, minlength=4).tolist()
    order = kinds.argsort(kind="stable")
    size = len(order) - stills
    moving, still = order[:size], order[size:]
    generator = generator.take(order, axis=1).take(order, axis=2)
    dtype = generator.dtype if discount is None else np.result_type(generator, discount)
    reduced = generator[:, :size, :size].astype(dtype, order="C")
    killing = None if discount is None else discount.take(moving, axis=1)
    pauses = generator[:, :size, size:].copy()
    if stills:
        restarts = generator[:, size:, :size]
        slack = restarts.sum(axis=-1) + (0.0 if discount is None else discount[:, still])
        pauses = pauses @ inverse(generator[:, size:, size:].astype(dtype), slack)
        reduced += pauses @ restarts
        if discount is not None:
            killing = killing + np.matvec(pauses, discount[:, still])
    clock = 1.0 + pauses.sum(axis=-1)
    leaving = diagonal(reduced)
    leaving[...] = 0.0
    leaving[...] = -reduced.sum(axis=-1) - (0.0 if killing is None else killing)
    rates, diffusion = rates.take(moving, axis=1), variances.take(moving, axis=1) / 2
    return CensoredRegime(
        moving,
        still,
        rising,
        rising + brownian,
        reduced,
        rates,
        diffusion,
        pauses,
        clock,
        killing,
        (*given, moving),
    )


def censor_regimes(regimes: Sequence[Regime]) -> CensoredRegime:
    """Censors regimes whose states are of the same kinds, and alike live.

    A state that is not live counts as a still one in which no time is spent.
    """
    if regimes[0].live is None:
        return censor(
            np.array([regime.generator for regime in regimes]),
            np.array([regime.rates for regime in regimes]),
            np.array([regime.variances for regime in regimes]),
        )
    (states, *_), generators, rates = zip(*(each.live_part() for each in regimes), strict=True)
    part = censor(np.array(generators), np.array(rates), np.zeros((len(rates), len(states))))
    absent = np.ones(len(regimes[0].rates), bool)
    absent[states] = False
    still = np.concatenate((states[part.still], absent.nonzero()[0]))
    pauses = np.zeros((*part.rates.shape, len(still)))
    pauses[..., : len(part.still)] = part.pauses
    return replace(part, moving=states[part.moving], still=still, pauses=pauses)


def fastest_mode(censored: CensoredRegime) -> Floats:
    """For each regime, a bound on how fast any mode of the density changes with the level."""
    leaving = 2 * abs(censored.generator.diagonal(0, -2, -1))
    speed, diffusion = abs(censored.rates), censored.diffusion
    # The positive root of sλ² − |r|λ − 2|q| = 0.
    root = speed + np.hypot(speed, 2 * np.sqrt(diffusion) * np.sqrt(leaving))
    modes: Floats = np.where(diffusion > 0, root / (2 * diffusion), leaving / speed).max(axis=-1)
    return modes
