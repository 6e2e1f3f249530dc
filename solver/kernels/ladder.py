"""A regime built by doubling a thin slab, with every rung kept for reading the density later."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from solver.arrays import EPS, Floats
from solver.errors import NumericalFailureError, TooLargeError
from solver.kernels.martingale import Potential, restore_drift
from solver.kernels.motion import Motion, fastest_mode
from solver.kernels.slab import ASCENT, DESCENT, Slab, first_slab, join
from solver.kernels.thin import Thin, refinement, thin_slab

_MOST_DOUBLINGS = 2200  # Enough to go from the least float to the greatest.
_MOST_BYTES = 4 * 2**30
_NEARLY_CRITICAL = 1000
_HARMLESS_RUNGS = 16  # k doublings magnify rounding errors at most 2ᵏ times.


@dataclass(frozen=True, eq=False)
class Ladder:
    """`middles[k]` maps the entries of a slab 2ᵏ⁺¹ thin widths wide to the densities halfway.

    `slab` is the whole regime. `thin` may follow its rising states only, where those determine the
    others; the entries of the rungs then end with these states too.
    """

    thin: Thin
    middles: list[Floats]
    slab: Slab
    condition: float
    """How many times over a rounding error in the rates shows in the net displacement."""

    @property
    def width(self) -> Floats:
        return np.ldexp(self.thin.width, len(self.middles))

    def rung_entries(self, entries: Floats) -> Floats:
        return entries[..., : self.thin.system.shape[-1]]


def depths_for(motion: Motion, width: Floats) -> Floats:
    """The doublings from a thin slab to each `width`."""
    depths: Floats = np.ceil(np.log2(width) + np.log2(fastest_mode(motion))).clip(min=0)
    if not depths.max() <= _MOST_DOUBLINGS:
        raise out_of_range()
    return depths + refinement(motion)


def finite_ladder(motion: Motion, width: Floats) -> Ladder:
    depth = int(depths_for(motion, width).max())
    _check_memory(motion, depth)
    thin = thin_slab(motion, np.ldexp(width, -depth))
    slab, middles, condition = first_slab(thin), [], 1.0
    for rung in islice(rungs(slab, thin), depth):
        slab, middle, condition = rung
        middles.append(middle)
    return Ladder(thin, middles, slab, condition)


def infinite_ladder(motion: Motion) -> Ladder:
    """A ladder for a downward drift, so tall that the density underflows before its top."""
    thin = thin_slab(motion, natural_width(motion))
    ups = motion.ups
    slab = first_slab(thin)
    middles: list[Floats] = []
    for rung in rungs(slab, thin):
        _check_memory(motion, len(middles))
        before, (slab, middle, condition) = slab, rung
        middles.append(middle)
        # Written so that NaN ends the doubling too; the checks on the answer report it.
        if not _change(before.table[:, :ups, ups:], slab.table[:, :ups, ups:]) > 4 * EPS:
            break
    # From here on nothing comes back from the top, and a rung is the square of the last: exp(Kx).
    while (last := middles[-1][:, :ups]).max(initial=0.0) > 1e-170:
        if len(middles) > _MOST_DOUBLINGS:
            raise out_of_range()
        middles.append(np.zeros_like(middles[-1]))
        np.matmul(last[..., :ups], last, out=middles[-1][:, :ups])
    return Ladder(thin, middles, slab, condition)


def natural_width(motion: Motion) -> Floats:
    """The greatest power of two that is thin enough for each regime."""
    modes = fastest_mode(motion)
    if not np.isfinite(modes).all():
        raise out_of_range()
    width: Floats = np.ldexp(1.0, -np.frexp(modes)[1] - refinement(motion))
    return width


def limit(slab: Slab, thin: Thin) -> tuple[Slab, int]:
    """A slab doubled until its returns are those of a half-line, and the doublings that took."""
    last_change = 0.0
    for steps, (wider, _) in enumerate(doublings(slab, thin), start=1):
        change = max(_change(slab.back_down, wider.back_down), _change(slab.back_up, wider.back_up))
        # Away from zero drift the changes fall quadratically, and the next would be invisible.
        if not change > 4 * EPS or change < min(1e-9, last_change**1.5):
            return wider, steps
        slab, last_change = wider, change
    raise AssertionError  # `doublings` ends only by raising.


def rungs(slab: Slab, thin: Thin) -> Iterator[tuple[Slab, Floats, float]]:
    """The doublings with the condition so far, each mended if the mean drift is nearly zero."""
    condition, potential = 1.0, None
    for step, (wider, middle) in enumerate(doublings(slab, thin)):
        if step >= _HARMLESS_RUNGS:
            condition = max(condition, wandering(slab, middle))
        if condition > _NEARLY_CRITICAL and slab.motion.killing is None:
            potential = potential or Potential.of(slab.motion)
            potential.restore(wider, condition)
        yield wider, middle, condition
        slab = wider


def doublings(slab: Slab, thin: Thin) -> Iterator[tuple[Slab, Floats]]:
    """Ever wider slabs, each with the map from its entries to the densities halfway."""
    motion = slab.motion
    drift_share = abs(motion.rates / thin.scale)[:, motion.rising : motion.ups]
    blurred = motion.killing is None and drift_share.min(initial=1.0) < 2**-8
    for step in count():
        if step > _MOST_DOUBLINGS:
            raise out_of_range()
        slab, middle = join(slab, slab)
        if blurred:
            restore_drift(slab)
        yield slab, middle


def out_of_range() -> NumericalFailureError:
    return NumericalFailureError(
        "The model's numbers span more than floating point can hold. Choose units that bring "
        "rates and levels nearer to 1, and write a negligible rate or variance as zero."
    )


def _change(before: Floats, after: Floats) -> float:
    """The greatest change of an entry, relative to its size."""
    return float((abs(after - before) / (abs(after) + 1e-280)).max(initial=0.0))


def wandering(slab: Slab, middle: Floats) -> float:
    """The distance drifted to and fro from the middle of a doubled slab to its ends, in widths."""
    motion = slab.motion
    drifted = slab.rewards[..., ASCENT] + slab.rewards[..., DESCENT]
    distance = abs(earned_from_middle(motion, middle, drifted[..., None])[..., 0])
    arrivals = abs(np.concatenate((slab.up.sum(axis=-1), slab.down.sum(axis=-1)), axis=1))
    ratio = distance / (arrivals * slab.width[:, None])
    return float(ratio.max(initial=0.0, where=arrivals > 1e-200))


def earned_from_middle(motion: Motion, middle: Floats, rewards: Floats) -> Floats:
    """What each entry of a doubled slab earns after it gets halfway; `rewards` are a half's."""
    ups = motion.ups
    above = middle[..., :ups] @ rewards[..., :ups, :]
    return above + middle[..., motion.rising :] @ rewards[..., ups:, :]


def _check_memory(motion: Motion, depth: int) -> None:
    needed = 8 * depth * math.prod(motion.rates.shape) * (motion.size + motion.brownian)
    if needed > _MOST_BYTES:
        raise TooLargeError(
            f"A regime is 2^{depth} times wider than its finest detail, which for "
            f"{motion.size} states needs over {_MOST_BYTES / 2**30:.0f} GB. Write a negligible "
            "rate or variance as zero, or a buffer that never fills as infinite."
        )
