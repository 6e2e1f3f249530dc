"""The delay where the level steers the server: by a seeded sample of drops, with its error.

Later arrivals can start a server while a drop waits. So the delay depends on the fluid behind the
drop as well as that ahead, and has no matrix-exponential form. Only the waits are simulated:

- The level and the state that drops find come from the exact solution. They are stratified by the
  depth z of their tail probability e^(−z), with many more in the far tail than its share.
- As drops are served, those that still wait are split into copies that share their weight (Kahn and
  Harris, 1951). So a tail that is due to a slow server is resolved too.
- The error is four standard errors between sixteen batches.

The waits are followed only as far as the longest time that is asked about.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.delay.waiting_drops import Choices, Drops, Motion, scrambled
from fluidq.solver.errors import Notice, TooLargeError
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.results import Diagnostics, Mass
from fluidq.solver.stationary.solution import Solution

_BATCHES, _STANDARD_ERRORS = 16, 4.0
_DEPTH = 36.0  # Levels are sampled down to a tail of e⁻³⁶, which is 2e-16,
_LEAST_TAIL = 1e-13  # so that delays are resolved down to this share of the drops that wait.
_HALF_DEPTH = 3.0  # The drops for a unit of depth z fall off as (1 + z/3)⁻².
_WORK, _FEWEST, _MOST = 6e6, 2**10, 2**19  # Drops times the events of a wait; and drops.
_MOST_EVENTS, _STEP_COST = 3e8, 2000
_MOST_COPIES = 16
_GRID_ERROR = 2e-4  # Relative. It comes from spreading the levels evenly within each cell.
_GOLDEN = (math.sqrt(5) - 1) / 2


class SampledDelay:
    """`no_wait` is the share of the admitted fluid that passes an empty buffer."""

    masses: tuple[Mass, ...] = ()

    def __init__(self, solution: Solution, no_wait: float) -> None:
        self._solution, self._no_wait, self._motion = solution, no_wait, Motion(solution.model)
        places, bottoms, tops, flows = _cells(solution, self._motion)
        throughput, mean = solution.measures.throughput or 1.0, solution.measures.mean_delay or 0.0
        self._waiting_share = min(float(flows.sum()) / throughput, 1.0)
        if not abs(no_wait + flows.sum() / throughput - 1) < _GRID_ERROR:
            raise out_of_range()
        wait = mean / self._waiting_share if self._waiting_share else 0.0
        jump_rate = (flows * self._motion.jump_rate[places]).sum() / (flows.sum() or 1.0)
        events, self._stride = 3 + jump_rate * wait, wait / 2
        if _STEP_COST * _DEPTH * events > _MOST_EVENTS:
            raise _too_long(events)
        # A power of two seldom changes with the model, and neither does each drop's random stream.
        self._count = 2 ** round(math.log2(min(max(_WORK / events, _FEWEST), _MOST)))
        self._waiting = _arrivals(places, bottoms, tops, flows, self._count * bool(len(places)))
        self._spread = math.sqrt((self._waiting.weight**2).sum())
        self._time, self._tail, self._events = 0.0, 1.0 * bool(self._waiting_share), 0
        self._last_seen = 0.0, 0.0
        self._served: list[tuple[Floats, Floats, Indices]] = []
        self._sorted: list[tuple[Floats, Floats, Floats]] = []

    def tails(self, times: Floats) -> tuple[Floats, Floats]:
        shorter, longer = self._by_batch(times).sum(axis=1) * self._waiting_share
        return self._no_wait + shorter, longer

    def errors(self, times: Floats) -> Floats:
        """Absolute, and the same for both tails."""
        _, longer = parts = self._by_batch(times)
        errors = _STANDARD_ERRORS * math.sqrt(_BATCHES) * longer.std(axis=0, ddof=1)
        errors += _GRID_ERROR * parts.sum(axis=1).min(axis=0) + math.exp(-_DEPTH)
        # Where the batches agree because none has seen a rare wait, a few drops could have.
        errors += 16 * self._fair_weight(np.maximum(longer.sum(axis=0), self._before_last(times)))
        errors += self._tail * (times > self._time)
        return np.asarray(np.where(times > 0, errors, 0.0) * self._waiting_share)

    @property
    def diagnostics(self) -> Diagnostics:
        """The error estimate is absolute, and holds at all times."""
        error = (_STANDARD_ERRORS * self._spread / 2 + _GRID_ERROR) * self._waiting_share
        method = "waits simulated from the exact level, with stratification and splitting"
        return replace(self._solution.diagnostics, method=method, error_estimate=error)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        detail = (
            "The server's speed depends on what arrives while a drop waits, so the delay's tails "
            "come from a seeded simulation. The error is typically a few per cent of a tail, and "
            "more far out; ccdf_error has it. The mean and the share that does not wait are exact."
        )
        return (*self._solution.warnings, Notice("simulated_delay", detail))

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """Of the level, which is asked for at probability 1 only. No longest delay is known."""
        return np.full(np.size(probabilities), math.inf if self._waiting_share else 0.0)

    def _fair_weight(self, tail: Floats | float) -> Floats:
        """The weight that splitting aims at. It keeps fewer drops as the tail falls."""
        depth = -np.log(np.maximum(tail, _LEAST_TAIL))
        return np.asarray(tail * (_HALF_DEPTH + depth) / self._count)

    def _before_last(self, times: Floats) -> Floats:
        """Once every drop has been served: the tail when some last waited."""
        return np.where(times > self._last_seen[0], self._last_seen[1], 0.0) * (not self._tail)

    def _by_batch(self, times: Floats) -> Floats:
        """The weight that is served by each time, and that which is not: (2, batches, times)."""
        while self._time < times.max(initial=0.0) and self._tail > _LEAST_TAIL:
            self._advance()
        self._sorted = self._sorted or self._running_sums()
        found = np.zeros((2, _BATCHES, len(times)))
        for batch, (waits, shorter, longer) in enumerate(self._sorted):
            # A wait that is meant to be this time must not miss it by rounding.
            count = waits.searchsorted(times * (1 + 1e-13), side="right")
            found[:, batch] = shorter[count], longer[count] * (times <= self._time)
        return found

    def _running_sums(self) -> list[tuple[Floats, Floats, Floats]]:
        rest = self._waiting
        pending = np.full(len(rest.weight), math.inf), rest.weight, rest.batch
        waits, weights, batches = map(np.concatenate, zip(*self._served, pending, strict=True))
        order = waits.argsort()
        return [
            (waits[own], np.append(0.0, weights[own].cumsum()), _from_the_end(weights[own]))
            for own in (order[batches[order] == batch] for batch in range(_BATCHES))
        ]

    def _advance(self) -> None:
        """By a stride in which the tail falls by about half."""
        self._last_seen, self._sorted = (self._time, self._tail), []
        self._time, drops = self._time + self._stride, self._waiting
        # Even the fastest server cannot have come to the others yet.
        near = drops.level <= self._time * self._motion.served.max()
        served, waiting, events = self._motion.run(drops[near], self._time)
        self._served.append((served.waited, served.weight, served.batch))
        before, self._tail = self._tail, float(waiting.weight.sum() + drops.weight[~near].sum())
        self._waiting = Drops.joined([_split(waiting, self._fair_weight(self._tail)), drops[~near]])
        self._stride /= min(max(math.log2(before / (self._tail or _LEAST_TAIL)), 0.5), 4.0)
        self._events += events
        if self._events > _MOST_EVENTS:
            raise _too_long(self._events / self._count)


def _cells(solution: Solution, motion: Motion) -> tuple[Indices, Floats, Floats, Floats]:
    """Thin cells of levels from the top down: place, ends, and the fluid admitted by state.

    A border above 0 is a cell of no width.
    """
    reach = np.minimum(solution.plot_range() * 2.0 ** np.arange(-40, 20, 0.5), motion.ends[-1])
    busy, *tails = solution.curves(np.append(0.0, reach)).ccdf
    top = reach[min(np.count_nonzero(np.array(tails) > busy * math.exp(-_DEPTH)), len(reach) - 1)]
    ends = np.unique(np.minimum(motion.ends, top))
    grids = np.linspace(0, top, 1024), np.geomspace(1e-6 * top, top, 512)
    edges = np.unique(np.concatenate((*grids, np.linspace(ends[:-1], ends[1:], 33).ravel())))
    by_state = solution.curves(edges, per_state=True).per_state
    assert by_state is not None
    shares, places = -np.diff(by_state.ccdf, axis=0), 2 * motion.ends.searchsorted(edges[1:]) - 1
    bottoms, tops = edges[:-1], edges[1:]
    for border, mass in enumerate(solution.masses):
        if 0 < mass.level <= top:
            cell = int(tops.searchsorted(mass.level)) + 1
            shares[cell - 1] -= mass.per_state
            shares = np.insert(shares, cell, mass.per_state, axis=0)
            places = np.insert(places, cell, 2 * border)
            bottoms, tops = np.insert(bottoms, cell, mass.level), np.insert(tops, cell, mass.level)
    flows = shares.clip(min=0.0) * motion.admitted[places]
    kept = np.flatnonzero(flows.any(axis=1))[::-1]
    return places[kept], bottoms[kept], tops[kept], flows[kept]


def _arrivals(places: Indices, bottoms: Floats, tops: Floats, flows: Floats, count: int) -> Drops:
    """One drop in the middle of each stratum. States are spread by the golden ratio."""
    states, numbers = Choices(csr_array(flows)), np.arange(count)
    above = np.append(0.0, states.totals.cumsum())
    # In a finite buffer the strata need go no deeper than its top cell.
    depth = min(1 - math.log(above[1] / above[-1]), _DEPTH) if count else _DEPTH
    steps = np.linspace(0.0, depth / (depth + _HALF_DEPTH), count + 1)
    tails = np.exp(-_HALF_DEPTH * steps / (1 - steps))
    tails = (tails - tails[-1]) / -math.expm1(-depth)
    middles = above[-1] * (tails[:-1] + tails[1:]) / 2
    cells = above.searchsorted(middles) - 1
    down = ((middles - above[cells]) / states.totals[cells]).clip(0.0, 1.0)
    levels = tops[cells] - down * (tops - bottoms)[cells]
    drops = Drops(
        place=places[cells],
        state=states.draw(cells, (numbers + 0.5) * _GOLDEN % 1),
        level=levels,
        ahead=levels.copy(),
        waited=np.zeros(count),
        hazard=np.zeros(count),
        seed=scrambled(numbers.astype(np.uint64) + np.uint64(1)),
        weight=-np.diff(tails),
        batch=numbers % _BATCHES,
    )
    drops.restart_hazard(numbers)
    return drops


def _split(drops: Drops, fair_weight: Floats) -> Drops:
    """Copies of the heavy ones, each with a stream of its own."""
    counts = np.clip(drops.weight / (fair_weight or 1.0) + 0.5, 1, _MOST_COPIES).astype(np.intp)
    # Moving the stream on keeps the copies of two rounds apart, even with no event between them.
    drops.uniform((counts > 1).nonzero()[0])
    copies = drops[np.arange(len(counts)).repeat(counts)]
    copies.weight /= counts.repeat(counts)
    ranks = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    new = ranks.nonzero()[0]
    copies.seed[new] = scrambled(copies.seed[new] + ranks[new].astype(np.uint64))
    copies.restart_hazard(new)
    return copies


def _from_the_end(weights: Floats) -> Floats:
    return np.append(weights[::-1].cumsum()[::-1], 0.0)


def _too_long(events: float) -> TooLargeError:
    return TooLargeError(
        f"The state changes some {events:.0e} times while a drop waits, which is too often to "
        "simulate. Replace the fastest sources by their mean rate, or ask for mean_delay."
    )
