"""A regime built by doubling a thin slab, with every step kept for reading the density later.

Step j joins two slabs of width 2ʲh (see `slab`), and keeps the (k, entries, moving states) map to
the densities between them. With no ceiling and a downward drift, the returns of the slab converge
quadratically to the Ψ of Horváth and Telek (§2.2), and the maps to exp(K·2ʲh)·[I Ψ].
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import NumericalFailureError, TooLargeError
from fluidq.solver.regime.censoring import CensoredRegime, fastest_mode
from fluidq.solver.regime.martingale import Potential, restore_drift
from fluidq.solver.regime.slab import ASCENT, DESCENT, Slab, first_slab, join
from fluidq.solver.regime.thin_slab import ThinSlab, refinement, thin_slab
from fluidq.solver.tolerances import NEGLIGIBLE, SMALLEST_CHECKED, SQUARE_UNDERFLOWS

MOST_STEPS = 2200  # Enough to go from the least float to the greatest.
_MOST_BYTES = 4 * 2**30
_NEARLY_CRITICAL = 1000
_HARMLESS_STEPS = 16  # k doublings magnify rounding errors at most 2ᵏ times.


@dataclass(frozen=True, eq=False)
class Doubling:
    """`middles[k]` maps the entries of a slab 2ᵏ⁺¹ thin widths wide to the densities halfway.

    `slab` is the whole regime. `thin` may follow its rising states only, where those determine the
    others; the entries of the steps then end with these states too.
    """

    thin: ThinSlab
    middles: list[Floats]
    slab: Slab
    conditions: Floats
    """By regime, how many times over a rate's rounding error shows in the net displacement."""

    @property
    def condition(self) -> float:
        return float(self.conditions.max())

    @property
    def width(self) -> Floats:
        return np.ldexp(self.thin.width, len(self.middles))

    def slab_entries(self, entries: Floats) -> Floats:
        return entries[..., : self.thin.system.shape[-1]]


def depths_for(censored: CensoredRegime, width: Floats) -> Floats:
    """The doublings from a thin slab to each `width`."""
    depths: Floats = np.ceil(np.log2(width) + np.log2(fastest_mode(censored))).clip(min=0)
    if not depths.max() <= MOST_STEPS:
        raise out_of_range()
    return depths + refinement(censored)


def finite_doubling(
    censored: CensoredRegime, width: Floats, most_steps: int = MOST_STEPS
) -> Doubling:
    depth = int(depths_for(censored, width).max())
    _check_memory(censored, depth, most_steps)
    thin = thin_slab(censored, np.ldexp(width, -depth))
    slab, middles, conditions = first_slab(thin), [], np.ones(len(width))
    for step in islice(monitored_doublings(slab, thin), depth):
        slab, middle, conditions = step
        middles.append(middle)
    return Doubling(thin, middles, slab, conditions)


def infinite_doubling(censored: CensoredRegime, most_steps: int = MOST_STEPS) -> Doubling:
    """Doubles a regime that drifts downward, until the density underflows before its top."""
    thin = thin_slab(censored, natural_width(censored))
    ups = censored.ups
    slab = first_slab(thin)
    middles: list[Floats] = []
    for step in monitored_doublings(slab, thin):
        _check_memory(censored, len(middles), most_steps)
        before, (slab, middle, conditions) = slab, step
        middles.append(middle)
        if greatest_change(before.table[:, :ups, ups:], slab.table[:, :ups, ups:]) <= 4 * EPS:
            break
    # From here on nothing comes back from the top, and a step is the square of the last: exp(Kx).
    while ((last := middles[-1][:, :ups]) > SQUARE_UNDERFLOWS).any():
        if len(middles) > most_steps:
            raise out_of_range()
        middles.append(np.zeros_like(middles[-1]))
        np.matmul(last[..., :ups], last, out=middles[-1][:, :ups])
    return Doubling(thin, middles, slab, conditions)


def natural_width(censored: CensoredRegime) -> Floats:
    """The greatest power of two that is thin enough for each regime."""
    modes = fastest_mode(censored)
    if not np.isfinite(modes).all():
        raise out_of_range()
    width: Floats = np.ldexp(1.0, -np.frexp(modes)[1] - refinement(censored))
    return width


def limit(slab: Slab, thin: ThinSlab) -> tuple[Slab, int]:
    """A slab doubled until its returns are those of a half-line, and the doublings that took."""
    returns, last_change = _returns(slab), 0.0
    for steps, (wider, _) in enumerate(doublings(slab, thin), start=1):
        before, returns = returns, _returns(wider)
        change = greatest_change(before, returns)
        # Away from zero drift the changes fall quadratically, so the next would be below rounding.
        if change <= 4 * EPS or change < min(1e-9, last_change**1.5):
            return wider, steps
        last_change = change
    raise AssertionError  # `doublings` ends only by raising.


def _returns(slab: Slab) -> Floats:
    return np.concatenate((slab.back_down, slab.back_up.mT), axis=1)


def monitored_doublings(slab: Slab, thin: ThinSlab) -> Iterator[tuple[Slab, Floats, Floats]]:
    """The doublings, with the condition number so far. Near zero drift each is corrected."""
    conditions, potential = np.ones(len(slab.width)), None
    for step, (wider, middle) in enumerate(doublings(slab, thin)):
        if step >= _HARMLESS_STEPS:
            conditions = np.fmax(conditions, path_length(slab, middle))
            if (critical := conditions > _NEARLY_CRITICAL).any() and slab.censored.killing is None:
                potential = potential or Potential.of(slab.censored)
                potential.restore(wider, conditions * critical)
        yield wider, middle, conditions
        slab = wider


def doublings(slab: Slab, thin: ThinSlab) -> Iterator[tuple[Slab, Floats]]:
    """Ever wider slabs, each with the map from its entries to the densities halfway."""
    censored = slab.censored
    drift_share = abs(censored.rates / thin.scale)[:, censored.rising : censored.ups]
    needs_drift = censored.killing is None and drift_share.min(initial=1.0) < 2**-8
    for step in count():
        if step > MOST_STEPS:
            raise out_of_range()
        slab, middle = join(slab, slab)
        if needs_drift:
            restore_drift(slab)
        yield slab, middle


def out_of_range() -> NumericalFailureError:
    return NumericalFailureError(
        "The model's numbers span more than floating point can hold. Choose units that bring "
        "rates and levels nearer to 1, and write a negligible rate or variance as zero."
    )


def greatest_change(before: Floats, after: Floats) -> float:
    """The greatest change of an entry, relative to its size.

    NaN is left to the checks on the answer: it must neither prolong a doubling, nor end it for the
    other regimes of the stack.
    """
    return float(np.fmax.reduce(abs(after - before) / (abs(after) + NEGLIGIBLE), None, initial=0.0))


def path_length(slab: Slab, middle: Floats) -> Floats:
    """The mean distance, up plus down, from the middle of a doubled slab to an end, in widths."""
    censored = slab.censored
    drifted = slab.rewards[..., ASCENT] + slab.rewards[..., DESCENT]
    distance = abs(earned_from_middle(censored, middle, drifted[..., None])[..., 0])
    arrivals = abs(np.concatenate((slab.up.sum(axis=-1), slab.down.sum(axis=-1)), axis=1))
    ratio = distance / (arrivals * slab.width[:, None])
    distances: Floats = ratio.max(axis=1, initial=0.0, where=arrivals > SMALLEST_CHECKED)
    return distances


def earned_from_middle(censored: CensoredRegime, middle: Floats, rewards: Floats) -> Floats:
    """What each entry of a doubled slab earns after it gets halfway; `rewards` are a half's."""
    ups = censored.ups
    above = middle[..., :ups] @ rewards[..., :ups, :]
    return above + middle[..., censored.rising :] @ rewards[..., ups:, :]


def _check_memory(censored: CensoredRegime, depth: int, most_steps: int) -> None:
    if depth > most_steps:
        raise out_of_range()
    needed = 8 * depth * math.prod(censored.rates.shape) * (censored.size + censored.brownian)
    if needed > _MOST_BYTES:
        raise TooLargeError(
            f"A regime is 2^{depth} times wider than its finest detail, which for "
            f"{censored.size} states needs over {_MOST_BYTES / 2**30:.0f} GB. Write a negligible "
            "rate or variance as zero, or a buffer that never fills as infinite."
        )
