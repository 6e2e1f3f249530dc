"""Discounted first returns, for a stack of complex discounts at once.

Ψ is the least solution of T₁₂ + T₁₁Ψ + ΨT₂₂ + ΨT₂₁Ψ = 0 with T = |rates|⁻¹·M. It is found by
doubling a Cayley transform (Guo, Lin and Xu, 2006). Nothing is pivoted, so a diagonal similarity
of M changes no rounding error, and tiny entries keep their digits.
"""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.regime.doubling import out_of_range

_MOST_DOUBLINGS = 400
_SETTLED = 1e-9  # The next change is about the square of this one.


def unpivoted_inverse(stack: Complexes) -> Complexes:
    """For matrices that a diagonal similarity makes diagonally dominant."""
    if (size := stack.shape[-1]) <= 1:
        return np.asarray(1 / stack)
    head, tail = slice(size // 2), slice(size // 2, None)
    first = unpivoted_inverse(stack[..., head, head])
    onward, back = first @ stack[..., head, tail], stack[..., tail, head] @ first
    second = unpivoted_inverse(stack[..., tail, tail] - back @ stack[..., head, tail])
    inverse = np.empty_like(stack)
    inverse[..., tail, tail] = second
    inverse[..., head, tail] = -onward @ second
    inverse[..., tail, head] = -second @ back
    inverse[..., head, head] = first - inverse[..., head, tail] @ back
    return inverse


def returns_to_last(generators: Complexes, rates: Floats, entries: int) -> Complexes:
    """By generator M: the last column of Ψ, in the rows of the first `entries` states.

    The states go rising, falling, resting. The first `entries` rise, and no other leads to them.
    """
    ups, moving = int((rates > 0).sum()), int((rates != 0).sum())
    slab = _thin_slab(generators, abs(rates), moving)
    up, down, later = slice(ups), slice(ups, None), slice(entries, ups)
    blocks = [slab[:, up, up], slab[:, up, down], slab[:, down, later], slab[:, down, down]]
    found, pending = np.zeros((len(slab), entries), slab.dtype), np.arange(len(slab))
    for _ in range(_MOST_DOUBLINGS):
        before, passing = blocks[1][..., -1], _passing(blocks[0]) * _passing(blocks[3])
        blocks = _doubled(*blocks)
        if not np.isfinite(after := blocks[1][..., -1]).all():
            break
        done = (passing < _SETTLED) & (abs(after - before) <= _SETTLED * abs(after)).all(axis=1)
        found[pending[done]] = after[done, :entries]
        if done.all():
            return found
        if done.any():
            blocks, pending = [block[~done] for block in blocks], pending[~done]
    raise out_of_range()


def _thin_slab(generators: Complexes, speeds: Floats, moving: int) -> Complexes:
    """S − I for S = (I − hT)⁻¹(I + hT), with the resting states censored."""
    leaving = abs(generators.diagonal(0, 1, 2)[:, :moving]) / speeds[:moving]
    steps = generators / leaving.max(axis=1)[:, None, None]
    inverse = unpivoted_inverse(np.diag(speeds) - steps)[:, :moving]
    slab = 2 * inverse[..., :moving] * speeds[:moving]
    states = np.arange(moving)
    slab[:, states, states] = 2 * (inverse * steps[..., :moving].mT).sum(axis=2)
    return np.asarray(slab)


def _doubled(rise: Complexes, psi: Complexes, back: Complexes, fall: Complexes) -> list[Complexes]:
    """Two slabs as one. `rise` and `fall` pass a slab, and `psi` and `back` are turned round.

    The first two are kept less I, so that a slow state's chance of passing is not rounded to 1.
    """
    later = slice(psi.shape[1] - back.shape[2], None)
    bounces = back @ unpivoted_inverse(np.eye(back.shape[2]) - psi[:, later] @ back)
    rising = rise[:, later] + np.eye(psi.shape[1])[later]
    turned = bounces @ rising
    risen = rise + psi @ turned
    fallen = fall + bounces @ (psi[:, later] + psi[:, later] @ fall)
    returned = psi + psi @ fallen
    return [
        rise + risen + rise @ risen,
        psi + returned + rise @ returned,
        back + turned[..., later] + fall @ turned[..., later],
        fall + fallen + fall @ fallen,
    ]


def _passing(block: Complexes) -> Floats:
    return np.asarray(abs(1 + block.diagonal(0, 1, 2)).sum(axis=1))
