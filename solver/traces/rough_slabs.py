"""Stacks of first-order slabs, doubled quickly and roughly, for steering a fit.

A slab of levels is entered rising at its bottom or falling at its top. S[i, j] is the chance to
leave it in state j. With T the blocks of S that pass `through` and R those that turn `back`, two
slabs make one of twice the width (Redheffer's star product):

    S′ = R + T (I − R)⁻¹ T.

Each slab lists first its rising or its falling states, whichever are fewer: only they are inverted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv, sgesv

from fluidq.solver.arrays import Floats, Mask

LEAST_CHANCE = {4: 1e-14, 8: 1e-40}
"""By the bytes of a number. Arithmetic on subnormal numbers is slow."""


class Returns:
    """(I − R)⁻¹ = P + (I + R)·V·(I + R), where V is its block for the states that are `fewer`, and
    P keeps the others. That holds because R leads only from one group to the other."""

    def __init__(self, back: Floats, fewer: Mask) -> None:
        sizes, gesv = fewer.sum(axis=1).tolist(), sgesv if back.itemsize == 4 else dgesv
        self._back, self._others, self._most = back, ~fewer, max(sizes)
        identity = np.eye(self._most, dtype=back.dtype)
        systems = identity - back[:, : self._most] @ back[:, :, : self._most]
        self._visits = np.zeros(systems.shape, back.dtype)
        # NumPy's own call would work in double precision, and on the padding too.
        for visits, system, size in zip(self._visits, systems, sizes, strict=True):
            if size:
                visits[:size, :size] = gesv(system[:size, :size], identity[:size, :size])[2]

    def before(self, columns: Floats) -> Floats:
        most, back = self._most, self._back
        first = self._visits @ (columns[:, :most] + back[:, :most] @ columns)
        found: Floats = back[:, :, :most] @ first
        found += self._others[..., None].astype(found.dtype) * columns
        found[:, :most] += first
        return found

    def after(self, rows: Floats) -> Floats:
        most, back = self._most, self._back
        first = (rows[..., :most] + rows @ back[:, :, :most]) @ self._visits
        found: Floats = first @ back[:, :most]
        found += self._others[:, None].astype(found.dtype) * rows
        found[..., :most] += first
        return found


@dataclass(frozen=True, eq=False)
class Halves:
    """Slabs, each joined to a copy of itself. `middle` is (I − R)⁻¹T."""

    through: Floats
    back: Floats
    returns: Returns
    middle: Floats

    @classmethod
    def of(cls, through: Floats, back: Floats, fewer: Mask) -> "Halves":
        returns = Returns(back, fewer)
        return cls(through, back, returns, returns.before(through))

    def joined(self) -> Floats:
        wider = self.through @ self.middle
        wider += self.back
        # What rounding leaks from a row would double with each step.
        wider *= 1 / (wider @ np.ones((wider.shape[-1], 1), wider.dtype))
        return np.maximum(wider, LEAST_CHANCE[wider.itemsize], out=wider)

    def halfway(self, fluxes: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Between the halves: the rows of flux that enter, and of chances that hold on leaving."""
        return self.returns.after(fluxes @ self.through), chances @ self.middle.mT
