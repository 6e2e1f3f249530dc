"""The transform of a backlog, or a delay, that waits behind other traffic.

A drop arrives to find the work T of its own and the higher classes. It leaves at the time τ when
a level that starts at T, and moves at the higher classes' net rates a, reaches 0. Let R(t) grow
at the rates r meanwhile. Then

    Φ(s) = E ∫₀^τ e^(−s·R(t)) dt

is the Laplace transform of P(delay > t) if r = 1. If r is the class's own inflow, R(t) is the
fluid behind the drop, and by Little's law the mean inflow times Φ is that of P(backlog > x).

T has the density π·exp(Kx)·C, so it is built up in rising phases that take no time. A last,
falling state is entered at rate 1 from every real one, and Φ is the return to 0 in that state.
Every term is positive at real s, so Φ is right to its own size however rare the backlog is.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from fluidq.solver.arrays import Floats
from fluidq.solver.delay.lumping import flow_states, rates_between
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.networks.complex_returns import returns_to_last, unpivoted_inverse
from fluidq.solver.regime.doubling import out_of_range

MARGIN = 1 / 256
"""How far, as a share of the decay rate, a transform is kept from its first singularity."""

_CHUNK_ENTRIES = 2**18
_MOST_SQUARINGS = 60


@dataclass(frozen=True, eq=False)
class Work:
    """What drops find: the density `pi`·exp(`K`x)·`exits` by state, with its decay rate."""

    pi: Floats
    K: Floats
    exits: Floats
    decay_rate: float


@dataclass(frozen=True, eq=False)
class Sojourn:
    """Φ for the chain `generator`, with `rates` as a and `rewards` as r."""

    work: Work
    generator: Floats
    rates: Floats
    rewards: Floats

    def transform(self, s: Complexes) -> Complexes:
        """Φ, where Re s ≥ −`damping`."""
        return self._transform(s, self._tilt[0])

    def lumped(self) -> "Sojourn":
        """The same Φ on fewer states: those whose future rates and rewards have one law are merged.

        A drop's delay depends on the higher classes alone, so the states of its own class drop out.
        """
        kinds = np.unique([self.rates, self.rewards], axis=1, return_inverse=True)[1]
        groups = flow_states(self.generator, kinds.ravel().astype(float))
        if len(firsts := np.unique(groups, return_index=True)[1]) == len(groups):
            return self
        moves = rates_between(self.generator, groups)[firsts]
        work = replace(self.work, exits=self.work.exits @ np.eye(len(firsts))[groups])
        generator = moves - np.diag(moves.sum(axis=1))
        return Sojourn(work, generator, self.rates[firsts], self.rewards[firsts])

    def mean(self) -> float:
        """Φ(0). Here alone the chain may be one that is killed."""
        return float(self._transform(np.zeros(1), self.work.decay_rate / 2)[0])

    @property
    def damping(self) -> float:
        """A γ just below the decay rate of the tail."""
        return self._tilt[1]

    @property
    def fastest_rate(self) -> float:
        """About the greatest |s| at which Φ has a singularity."""
        earning = self.rewards > 0
        events = abs(self.rates) * abs(self.work.K.diagonal()).max() - self.generator.diagonal()
        return float((events[earning] / self.rewards[earning]).max())

    @cached_property
    def _tilt(self) -> tuple[float, float]:
        """(ζ, γ) at which Q + ζ·a + γ·r is still stable, and K + ζ too, with γ near its greatest.

        That γ is concave in ζ. A peak inside is the branch point of Ψ; one at the end is the pole
        that the work has.
        """
        most = (1 - MARGIN) * self.work.decay_rate
        at_end = self._greatest_damping(most)
        if self._greatest_damping((1 - MARGIN) * most) <= at_end:
            return most, (1 - MARGIN) * at_end
        peak = minimize_scalar(
            lambda share: -self._greatest_damping(share * most) / at_end,
            bounds=(0, 1),
            options={"xatol": MARGIN},
        )
        return float(peak.x) * most, (1 - MARGIN) * float(-peak.fun) * at_end

    def _greatest_damping(self, tilt: float) -> float:
        times = unpivoted_inverse(-self.generator - np.diag(tilt * self.rates))
        if not (times >= 0).all():
            raise out_of_range()
        return 1 / _perron_root(times * self.rewards)

    def _transform(self, s: Complexes, tilt: float) -> Complexes:
        """Adding ζ times the rates leaves Ψ as it is, and makes every state a leaking one."""
        phases, size = self.work.exits.shape
        own = slice(phases, phases + size)
        generator = np.zeros((phases + size + 1,) * 2)
        generator[:phases, :phases], generator[:phases, own] = self.work.K, self.work.exits
        generator[own, own], generator[own, -1] = self.generator, 1.0
        rates = np.concatenate((np.ones(phases), self.rates, [-1.0]))
        rewards = np.concatenate((np.zeros(phases), self.rewards, [0.0]))
        order = np.select([rates > 0, rates < 0], [0, 1], 2).argsort(kind="stable")
        generator = (generator + np.diag(tilt * rates))[np.ix_(order, order)]
        chunks = np.array_split(s, min(1 + len(s) * generator.size // _CHUNK_ENTRIES, len(s)))
        stacks = (generator - part[:, None, None] * np.diag(rewards[order]) for part in chunks)
        found = [returns_to_last(stack, rates[order], phases) for stack in stacks]
        return np.asarray(np.concatenate(found) @ self.work.pi)


def _perron_root(matrix: Floats) -> float:
    """An upper bound (Collatz and Wielandt), tightened by squaring."""
    power = matrix
    for _ in range(_MOST_SQUARINGS):
        vector = power.sum(axis=1)
        ratios = (matrix @ vector / vector)[vector > 0]
        if ratios.min() > (1 - 1e-9) * ratios.max():
            return float(ratios.max())
        power = power / power.trace()
        power = power @ power
    raise out_of_range()
