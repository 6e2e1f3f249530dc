"""A journey as a chain over (border, state) pairs that ends at the targets.

It is the stationary solver's chain with a source at the start. Its occupation of a pair is the
time at rest there, or the time integral of the density that leaves it; at a target it is the
probability of arriving. Nothing is subtracted, so each is right to its own size.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.kernels.chain import BlockChain, Elimination
from solver.kernels.integrals import integrate
from solver.kernels.slab import KILLED, Slab
from solver.passage.course import Course
from solver.passage.legs import Leg
from solver.passage.outlook import survey


@dataclass(frozen=True, eq=False)
class Totals:
    """The chances of ending on each side and of never ending, and the mean time by state."""

    hits: Floats
    never: float
    times: Floats | None
    condition: float


class Journey:
    def __init__(self, course: Course) -> None:
        self.course, self.outlook = course, survey(course)
        self.legs = [
            Leg.of(border, regime, self.outlook.live_in[border])
            for border, regime in enumerate(course.regimes)
            if self.outlook.live_in[border].any()
        ]
        self._resting = course.roles.resting & self.outlook.live_at

    def totals(self) -> Totals:
        outlook = self.outlook
        ladders = [
            leg.ladder() for leg in self.legs if outlook.finite_mean or math.isfinite(leg.width)
        ]
        condition = max([outlook.escape_condition, *(ladder.condition for ladder in ladders)])
        if not outlook.finite_mean:
            slabs = (leg.slab(None, outlook.escaping) for leg in self.legs)
            occupation, slack = (part[:, 0] for part in self._occupation(slabs, np.zeros(1)))
            never = float((occupation * slack)[~self.course.at_target].sum())
            return Totals(self._hits(occupation), never, None, condition)
        occupation = self._occupation((each.slab for each in ladders), np.zeros(1))[0][:, 0]
        times = (occupation * self._resting).sum(axis=0)
        for leg, ladder in zip(self.legs, ladders, strict=True):
            entries = self._entries(leg, ladder.slab, occupation)
            times[leg.states] += integrate(ladder, entries[None]).by_state[0]
        return Totals(self._hits(occupation), 0.0, times, condition)

    def transform(self, side: int, paces: list[Floats], s: Floats) -> Floats:
        """E[exp(−s·clock); `side` is hit first], where each leg's `paces` drive the clock."""
        none = np.zeros_like(self.outlook.escaping)
        slabs = (
            leg.slab(np.outer(s, pace), none) for leg, pace in zip(self.legs, paces, strict=True)
        )
        return np.asarray(self._hits(self._occupation(slabs, s)[0].swapaxes(0, 1))[side])

    def _hits(self, occupation: Floats) -> Floats:
        return np.array([occupation[..., side].sum(axis=-1) for side in self.course.targets])

    def _occupation(self, slabs: Iterable[Slab], s: Floats) -> tuple[Floats, Floats]:
        """The occupation and the slack of the pairs, by border, discount and state."""
        at_rest = np.array(self.course.generators) * self._resting[..., None]
        local = np.repeat(at_rest[:, None], len(s), axis=1).astype(s.dtype)
        up, down = np.zeros((2, len(local) - 1, *local.shape[1:]), s.dtype)
        chain = BlockChain(local, up, down)
        slack = ~self.outlook.live_at[:, None] + self._resting[:, None] * s[:, None]
        for leg, slab in zip(self.legs, slabs, strict=True):
            self._link(chain, slack, leg, slab)
        border, state = self.course.start
        source = np.zeros_like(slack[border])
        source[:, state] = 1.0
        return Elimination(chain, slack, border).occupation(source), slack

    def _link(self, chain: BlockChain, slack: Floats, leg: Leg, slab: Slab) -> None:
        k, motion = leg.border, slab.motion
        ups, downs = leg.states[motion.up_states], leg.states[motion.down_states]
        entries = self._entries(leg, slab)
        bottom, top = entries[: motion.ups, None], entries[motion.ups :, None]
        killed = slab.rewards[..., KILLED] * entries
        chain.local[k][:, ups[:, None], downs] += bottom * slab.back_down
        slack[k][:, ups] += killed[:, : motion.ups]
        if math.isfinite(leg.width):
            chain.up[k][:, ups[:, None], ups] = bottom * slab.up
            chain.down[k][:, downs[:, None], downs] = top * slab.down
            chain.local[k + 1][:, downs[:, None], ups] += top * slab.back_up
            slack[k + 1][:, downs] += killed[:, motion.ups :]
        elif not self.outlook.finite_mean:
            slack[k][:, ups] += (bottom * slab.up).sum(axis=-1)

    def _entries(self, leg: Leg, slab: Slab, occupation: Floats | None = None) -> Floats:
        """The densities that enter a leg, for the pairs' occupations or for a unit of each."""
        k, roles, motion = leg.border, self.course.roles, slab.motion
        weights = self.outlook.live_at[k : k + 2] * (
            1.0 if occupation is None else occupation[k : k + 2]
        )
        bottom = roles.above[k] * weights[0]
        top = roles.below[k + 1] * weights[1] if math.isfinite(leg.width) else np.zeros_like(bottom)
        return np.concatenate(
            (bottom[leg.states[motion.up_states]], top[leg.states[motion.down_states]])
        )
