"""Doubling under a negative discount, where the flux that crosses a slab may grow without bound.

The killed flux is then as vast and negative, and a diagonal that is rebuilt from their sum has no
digits left. But only the product of the crossings matters to a path that comes back. So the flux
upward is multiplied by a *scale* g and the flux downward divided by it, which keeps both moderate,
and the killed flux takes up the difference. A density above the slab is then g times the true one.
"""

from collections.abc import Iterator

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.laplace_inversion import Complexes
from fluidq.solver.regime.slab import KILLED, Slab, join


def rescaled_doublings(slab: Slab) -> Iterator[tuple[Slab, Complexes, Floats]]:
    """Ever wider rescaled slabs, each with the true map to the densities halfway, and its scale."""
    ups, scale = slab.censored.ups, np.ones(len(slab.width))
    while True:
        slab, middle = join(slab, slab)
        middle[:, :ups] /= scale[:, None, None]
        middle[:, ups:] *= scale[:, None, None]
        scale = scale * scale * _balance(slab)
        yield slab, middle, scale


def _balance(slab: Slab) -> Floats:
    """Changes the scale of a slab in place, by the factor that is returned."""
    ups, killed = slab.censored.ups, slab.rewards[..., KILLED]
    sides = (slab.up, slab.back_down, killed[:, :ups]), (slab.down, slab.back_up, killed[:, ups:])
    upward, downward = (_gain(*side) for side in sides)
    factor = downward / upward
    for (crossing, _, lost), change in zip(sides, (factor, 1 / factor), strict=True):
        lost += crossing.sum(axis=-1) * (1 - change[:, None])
        crossing *= change[:, None, None]
    return factor


def _gain(crossing: Complexes, returning: Complexes, killed: Complexes) -> Floats:
    """The most that any entry sends across, over the flux that it brings in; at least 1."""
    entering = abs(returning).sum(axis=-1) + abs(crossing.sum(axis=-1) + killed)
    return np.asarray((abs(crossing).sum(axis=-1) / entering).max(axis=-1, initial=1.0))
