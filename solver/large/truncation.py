"""The states of a class that matter: N sources with two states each keep O(√N) of them."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import gammaln

from fluidq.solver.arrays import EPS, Floats, Indices, Mask
from fluidq.solver.errors import TooLargeError
from fluidq.solver.large.load import Load
from fluidq.solver.large.source_chain import SourceChain, from_log_odds

NEGLIGIBLE = 1e-14
"""The share of any figure that the dropped states may carry."""

# Powers of φ/√π and ψ/√π that tilt π. The first law is π itself, and the second φ².
_STEPS = [(0.0, 0.0), (2.0, 0.0), *((t, 0.0) for t in np.arange(1, 8) / 4)]
_SIDE_STEPS = [(a, b) for a in (0.0, 0.5, 1.0) for b in (0.5, 1.0)]
_MOST_ENTRIES = 10_000_000
_Ranks = NDArray[np.int32] | Indices


@dataclass(frozen=True, eq=False)
class KeptClass:
    """A class on its kept states, with the fields of a `SourceChain` and its total rates.

    `laws` has a row of log-probabilities for each tilted law: first π, then φ². `separator`
    is how many states it takes to cut the chain in two, and `keys` sums the sources' `marks`.
    `ways` counts each state's moves, with those to dropped states. A birth-death chain has lost
    the states below its `first`.
    """

    chain: SourceChain
    rates: Floats
    laws: Floats
    starts: Indices
    ends: Indices
    speeds: Floats
    couplings: Floats
    separator: int
    keys: Indices
    ways: Indices
    first: int = 0

    @property
    def is_birth_death(self) -> bool:
        return self.separator == 1

    @property
    def size(self) -> int:
        return len(self.rates)

    @cached_property
    def generator(self) -> csr_array:
        return scaled_generator(self.starts, self.ends, self.speeds, self.couplings, self.size)


@dataclass(frozen=True, eq=False)
class Truncation:
    """A state is kept if its log-probability passes `floor` under one of the tilted laws, or if
    its rate is above the mean and its log π passes `floor − depth`."""

    classes: list[KeptClass]
    floor: float
    depth: float

    @property
    def size(self) -> int:
        """That of the tensor of the classes' states."""
        return math.prod(max(kept.size, 2) for kept in self.classes)

    @cached_property
    def likely(self) -> Mask:
        """Which entries of the tensor are kept: its corners are not."""
        rates, shares = self.total_rates(), self.law(0)
        likely = (rates > rates @ np.exp(shares)) & (shares > self.floor - self.depth)
        for row in range(len(self.classes[0].laws)):
            likely |= self.law(row) > self.floor
        return likely | (len(self.classes) == 1)

    def total_rates(self) -> Floats:
        return reduce(np.add.outer, (kept.rates for kept in self.classes)).ravel()

    def law(self, row: int) -> Floats:
        return np.ravel(reduce(np.add.outer, (kept.laws[row] for kept in self.classes)))


def truncate(
    load: Load, decay_rate: float, negligible: float = NEGLIGIBLE, busy: float = 1.0
) -> Truncation:
    """Each class without the states that change no figure by the share `negligible`.

    With φ and ψ the right and left Perron vectors of S + γR, the tail is about e^(−depth − γx),
    where e^(−depth) = (√πᵀφ)(√πᵀψ)/(ψᵀφ). At a great height the states have the law √π·φ, and
    on the way there φ·ψ. A state stays if it is not negligible under π, under these or under a
    law between them. One with a high rate stays also if its π is not negligible beside
    e^(−depth) and beside `busy`, the chance of a queue, so a tiny answer keeps more states. The
    largest class comes last.
    """
    steps = np.array(_STEPS + ([] if load.is_reversible else _SIDE_STEPS))
    laws, depth = [], 0.0
    for chain in load.chains:
        gains = np.array([chain.log_gains(decay_rate), chain.reversed.log_gains(decay_rate)])
        overlaps = np.vstack((gains, gains.sum(axis=0))) + chain.log_shares
        right, left, both = np.logaddexp.reduce(overlaps, axis=1)
        depth += chain.count * max(both - right - left, 0.0)
        logs = chain.log_shares + steps @ gains
        laws.append(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))
    depth = max(depth, -math.log(busy))
    # A rare state that is left very fast may still carry much of a chain's flux.
    floor = math.log(negligible / load.stiffness)
    floors = np.append(floor - depth, np.full(len(steps) - 1, floor))[:, None]
    classes = [_kept(chain, law, floors) for chain, law in zip(load.chains, laws, strict=True)]
    return Truncation(sorted(classes, key=lambda kept: kept.size), floor, depth)


def scaled_generator(
    starts: _Ranks, ends: _Ranks, speeds: Floats, couplings: Floats, size: int
) -> csr_array:
    """S for these moves. Those to a dropped state are never made."""
    states = np.arange(size, dtype=starts.dtype)
    entries = np.append(couplings, -np.bincount(starts, speeds, size))
    places = np.append(ends, states), np.append(starts, states)
    return csr_array((entries, places), shape=(size, size))


def _kept(chain: SourceChain, laws: Floats, floors: Floats) -> KeptClass:
    if chain.count == 1:
        return _single(chain, laws, floors)
    if chain.size == 2:
        return _two_states(chain, laws, floors)
    return _lumped(chain, *_likely_spreads(chain.count, laws, floors))


def _single(chain: SourceChain, laws: Floats, floors: Floats) -> KeptClass:
    """One source. Only a birth-death chain loses states, at its two ends."""
    likely = np.flatnonzero((laws > floors).any(axis=0) | (not chain.is_birth_death))
    first, last = likely[[0, -1]]
    low, high = np.minimum(chain.starts, chain.ends), np.maximum(chain.starts, chain.ends)
    moves, states = (low >= first) & (high <= last), slice(first, last + 1)
    return KeptClass(
        chain,
        chain.rates[states],
        laws[:, states],
        chain.starts[moves] - first,
        chain.ends[moves] - first,
        chain.speeds[moves],
        chain.couplings[moves],
        1 if chain.is_birth_death else chain.size,
        chain.marks[states],
        chain.ways[states],
        int(first),
    )


def _two_states(chain: SourceChain, laws: Floats, floors: Floats) -> KeptClass:
    """A birth-death chain on the number of sources that are in their second state."""
    _, second = _candidates(np.array([chain.count]), np.exp(laws[:, 1:]), -floors, 0)
    first = chain.count - second.astype(float)
    odds = np.log(first[:-1] / second[1:])
    logs = np.array([from_log_odds(odds + gain) for gain in laws[:, 1] - laws[:, 0]])
    rates = first * chain.rates[0] + second * chain.rates[1]
    high = (logs[0] > floors[0]) & (rates > chain.count * chain.mean_rate)
    low, top = np.flatnonzero(high | (logs > floors[1]).any(axis=0))[[0, -1]]
    births, deaths = first[low:top] * chain.exits[0], second[low + 1 : top + 1] * chain.exits[1]
    lower = np.arange(len(births))
    spreads = np.column_stack((chain.count - second, second))[low : top + 1]
    return KeptClass(
        chain,
        rates[low : top + 1],
        logs[:, low : top + 1],
        np.append(lower, lower + 1),
        np.append(lower + 1, lower),
        np.append(births, deaths),
        np.tile(np.sqrt(births) * np.sqrt(deaths), 2),
        1,
        spreads @ chain.marks,
        (spreads > 0) @ chain.ways,
        int(second[low]),
    )


def _lumped(chain: SourceChain, spreads: Indices, logs: Floats) -> KeptClass:
    """A state for each spread of the sources over their states, found again by its key."""
    keys = spreads @ chain.marks
    order = keys.argsort()
    _require_room(8 * int(np.count_nonzero(spreads, axis=0)[chain.starts].sum()))
    _require_room(len(spreads) * len(chain.starts) / 8)
    starts, moves = np.nonzero((spreads > 0)[:, chain.starts])
    sought = keys[starts] - chain.marks[chain.starts[moves]] + chain.marks[chain.ends[moves]]
    ends = order[keys.searchsorted(sought, sorter=order) % len(keys)]
    starts, ends, moves = (part[keys[ends] == sought] for part in (starts, ends, moves))
    leaving = spreads[starts, chain.starts[moves]].astype(float)
    speeds = leaving * chain.speeds[moves]
    couplings = np.sqrt(leaving * spreads[ends, chain.ends[moves]]) * chain.couplings[moves]
    cut = max(int(np.bincount(spreads[:, spreads.var(axis=0).argmax()]).max()), 2)
    rates, ways = spreads @ chain.rates, (spreads > 0) @ chain.ways
    return KeptClass(chain, rates, logs, starts, ends, speeds, couplings, cut, keys, ways)


def _likely_spreads(count: int, laws: Floats, floors: Floats) -> tuple[Indices, Floats]:
    """The spreads whose multinomial probability passes its floor under some law, and those logs.

    States are filled one by one, each with a binomial share of the sources that are left.
    """
    spreads, logs = np.zeros((1, 0), np.intp), np.zeros((len(laws), 1))
    rests = np.logaddexp.accumulate(laws[:, ::-1], axis=1)[:, ::-1]
    for state in range(laws.shape[1] - 1):
        left, rest = count - spreads.sum(axis=1), rests[:, [state]]
        here, later = laws[:, [state]] - rest, rests[:, [state + 1]] - rest
        rows, taken = _candidates(left, np.exp(here), np.maximum(logs - floors, 0.0), state)
        left = left[rows]
        ways = gammaln(left + 1) - gammaln(taken + 1) - gammaln(left - taken + 1)
        logs = logs[:, rows] + ways + taken * here + (left - taken) * later
        likely = (logs > floors).any(axis=0)
        spreads, logs = np.column_stack((spreads[rows[likely]], taken[likely])), logs[:, likely]
    return np.column_stack((spreads, count - spreads.sum(axis=1))), logs


def _candidates(
    left: Indices, shares: Floats, slack: Floats, state: int
) -> tuple[Indices, Indices]:
    """For each partial spread, the counts that Bernstein's inequality does not rule out."""
    reach = np.sqrt(2 * left * shares * (1 - shares + EPS) * slack) + slack
    low = np.maximum(np.floor(left * shares - reach).min(axis=0), 0)
    high = np.minimum(np.ceil(left * shares + reach).max(axis=0), left)
    _require_room(float((high - low + 1).sum()) * (state + len(shares)))
    lengths = (high - low + 1).astype(np.intp)
    rows = np.repeat(np.arange(len(left)), lengths)
    return rows, np.arange(len(rows)) + (low.astype(np.intp) + lengths - lengths.cumsum())[rows]


def _require_room(entries: float) -> None:
    if not entries <= _MOST_ENTRIES:
        raise TooLargeError("One class of these sources has too many likely states to list.")
