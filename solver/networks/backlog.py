"""The backlog of one class, or at one link: what a queue holds beyond the queue ahead of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_levels, read_probabilities
from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.errors import Notice
from fluidq.solver.linalg.communicating_classes import closed_classes
from fluidq.solver.linalg.laplace_inversion import Estimate
from fluidq.solver.networks.inverted_tail import InvertedTail
from fluidq.solver.networks.sojourn import Sojourn, Work
from fluidq.solver.stationary.solution import Solution

# A smaller share of the total would lose more than two digits as a difference.
_LEAST_SHARE = 1e-2


@dataclass(eq=False)
class Backlog(ABC):
    """Read `error` and `warnings` last: they also cover the figures asked for before."""

    name: str
    offered_rate: float

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    def mean_delay(self) -> float | None:
        """None if nothing flows."""
        return self.mean / self.offered_rate if self.offered_rate else None

    @property
    @abstractmethod
    def prob_empty(self) -> float: ...

    @abstractmethod
    def ccdf(self, levels: ArrayLike) -> Estimate:
        """P(backlog > x), and the absolute error that each value may have."""

    @abstractmethod
    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The least level whose cdf reaches each probability."""

    def errors(self, probabilities: Sequence[float]) -> dict[str, object]:
        """The absolute errors of its other figures, by their names in a response."""
        exact = np.zeros(len(probabilities))
        return {"mean_error": 0.0, "prob_empty_error": 0.0, "quantile_errors": exact}

    @property
    def error(self) -> float:
        """The greatest relative error that an inversion has left; 0 if none was needed."""
        return 0.0

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return ()


class EmptyBacklog(Backlog):
    """Nothing ever waits here."""

    mean, prob_empty = 0.0, 1.0

    def ccdf(self, levels: ArrayLike) -> Estimate:
        points = read_levels(levels)
        return Estimate(np.where(points < 0, 1.0, 0.0), np.zeros(len(points)))

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return np.zeros_like(read_probabilities(probabilities))


@dataclass(eq=False)
class WholeBacklog(Backlog):
    """Nothing ahead ever waits, so this is all of the `total`."""

    total: Solution

    @property
    def mean(self) -> float:
        return self.total.measures.mean or 0.0

    @property
    def prob_empty(self) -> float:
        return self.total.measures.prob_empty

    def ccdf(self, levels: ArrayLike) -> Estimate:
        values = self.total.curves(levels).ccdf
        return Estimate(values, values * (self.total.diagnostics.error_estimate or 0.0))

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self.total.quantiles(probabilities)


@dataclass(eq=False)
class LaterBacklog(Backlog):
    """The `total` less the queue `ahead`, whose net `rates` are given by the total's states.

    It grows at `inflow` while the queue ahead is busy, and moves as the total while that is empty.
    """

    total: Solution
    ahead: Solution
    rates: Floats
    inflow: Floats

    @cached_property
    @np.errstate(all="ignore")
    def mean(self) -> float:
        total, ahead = (queue.measures.mean or 0.0 for queue in (self.total, self.ahead))
        if total - ahead >= _LEAST_SHARE * total:
            return total - ahead
        return self._sojourn.mean()

    @property
    def prob_empty(self) -> float:
        idle = float(self.total.occupancy[0] @ (self.inflow == 0))
        return min(self.total.measures.prob_empty + max(idle - self._left_waiting, 0.0), 1.0)

    def ccdf(self, levels: ArrayLike) -> Estimate:
        found = self._tail.at(points := read_levels(levels))
        if not self.warnings:
            return found
        return replace(found, values=np.minimum(found.values, self.total.curves(points).ccdf))

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self._tail.quantiles(probabilities)

    @property
    def error(self) -> float:
        return self._tail.error if "_tail" in vars(self) else 0.0

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self._tail.notices(f"the backlog of {self.name}") if self.error else ()

    def delay_tail(self, speed: float | None = None) -> InvertedTail:
        """That of a class, whose drops also wait for higher ones that come later; or of a link.

        At a link of one `speed` a drop waits its level over that. Fluid comes at that mean rate
        at every level above 0, since as much crosses the level upward as downward.
        """
        sojourn, rate = self._sojourn, self.offered_rate
        rewards = np.ones(len(sojourn.rates)) if speed is None else sojourn.rewards / speed
        work = replace(sojourn.work, exits=sojourn.work.exits / rate)
        waiting = (
            self.total.occupancy[0] @ self.inflow if speed is None else self._tail.start * speed
        )
        timed = replace(sojourn, work=work, rewards=rewards).lumped()
        return InvertedTail(
            timed, min(float(waiting) / rate, 1.0), self.mean / rate, self._input_error
        )

    @cached_property
    def _tail(self) -> InvertedTail:
        start = float(self.total.occupancy[0] @ (self.inflow > 0)) + self._left_waiting
        return InvertedTail(self._sojourn, min(start, 1.0), self.mean, self._input_error)

    @property
    def _input_error(self) -> float:
        diagnostics = self.total.diagnostics
        return max(diagnostics.error_estimate or 0.0, diagnostics.matrix_residual or 0.0)

    @cached_property
    def _states(self) -> Indices:
        return lasting_states(self.total.model.regimes[0].generator)

    @cached_property
    def _work(self) -> Work:
        """The total's density, as it is seen at a random time."""
        term, size = self.total.regimes[0].forward, self.total.model.size
        assert term is not None and self.total.measures.decay_rate is not None
        phases = np.isin(term.states, self._states)
        exits = np.zeros((len(phases), size))
        exits[:, term.states], exits[:, term.other_states] = np.eye(len(phases)), term.Psi
        return Work(
            term.pi[phases],
            term.K[np.ix_(phases, phases)],
            exits[np.ix_(phases, self._states)],
            self.total.measures.decay_rate,
        )

    @cached_property
    def _sojourn(self) -> Sojourn:
        states, inflow = self._states, self.inflow[self._states]
        generator = self.total.model.regimes[0].generator[np.ix_(states, states)]
        work = replace(self._work, exits=self._work.exits * inflow)
        return Sojourn(work, generator, self.rates[states], inflow)

    @cached_property
    @np.errstate(all="ignore")
    def _left_waiting(self) -> float:
        """P(backlog > 0 and no inflow): how often the inflow stops, times the wait that follows."""
        if not (silent := self.inflow[self._states] == 0).any():
            return 0.0
        sojourn = self._sojourn
        stops = self._work.exits[:, ~silent] @ sojourn.generator[np.ix_(~silent, silent)]
        return Sojourn(
            replace(self._work, exits=stops),
            sojourn.generator[np.ix_(silent, silent)],
            sojourn.rates[silent],
            sojourn.rewards[silent],
        ).mean()


def backlog_fields(
    part: str, backlogs: Sequence[Backlog], levels: Floats, probabilities: Sequence[float]
) -> dict[str, object]:
    """What the parts add to a solve's response. `part` is "class", "node" or "weighted"."""
    entries = []
    for backlog in backlogs:
        tail = backlog.ccdf(levels)
        quantiles = zip(probabilities, backlog.quantiles(probabilities).tolist(), strict=True)
        figures = ("name", "offered_rate", "mean", "mean_delay", "prob_empty")
        entries.append(
            {name: getattr(backlog, name) for name in figures}
            | {"ccdf": tail.values, "ccdf_error": tail.errors}
            | {"quantiles": [{"probability": share, "level": at} for share, at in quantiles]}
            | (backlog.errors(probabilities) if part == "weighted" else {})
        )
    return {{"class": "priorities", "node": "nodes", "weighted": "backlogs"}[part]: entries}


def backlog_columns(part: str, backlogs: Sequence[Backlog], levels: Floats) -> dict[str, Floats]:
    """What they add to its table, by heading."""
    tails = {each.name: each.ccdf(levels) for each in backlogs}
    values = {f"{part}_ccdf[{name}]": tail.values for name, tail in tails.items()}
    return values | {f"{part}_ccdf_error[{name}]": tail.errors for name, tail in tails.items()}


def lasting_states(generator: Floats) -> Indices:
    """The one closed class of a chain of sources."""
    starts, ends = np.nonzero(generator > 0)
    return closed_classes(starts, ends, len(generator))[0]


def ever_waits(queue: Solution) -> bool:
    return bool(queue.occupancy.any())
