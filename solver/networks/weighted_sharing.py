"""Classes of traffic that share one link by weight: fluid weighted fair queueing.

A class with a backlog gets at least its weight's share of the capacity, and what one class leaves
goes to the other (Parekh and Gallager, 1993). The link never idles while anything waits, so the
whole backlog is that of a plain multiplexer.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.delay import Delay
from fluidq.solver.errors import (
    FieldPath,
    InvalidModelError,
    NoUniqueSolutionError,
    TooLargeError,
    UnstableModelError,
    UnsupportedError,
)
from fluidq.solver.limits import SHARING_CLASS_STATES, SHARING_STATES
from fluidq.solver.model import FluidModel
from fluidq.solver.networks.backlog import (
    Backlog,
    EmptyBacklog,
    WholeBacklog,
    backlog_fields,
    ever_waits,
    lasting_states,
)
from fluidq.solver.networks.delays import no_delay
from fluidq.solver.networks.network import NetworkSolution
from fluidq.solver.networks.shared_backlog import METHOD, JointDensity, SharedBacklog
from fluidq.solver.networks.shared_link import SharedLink
from fluidq.solver.parameters import check_positive
from fluidq.solver.results import Diagnostics
from fluidq.solver.sources.checks import check_sources
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.sources.traffic import Traffic, balanced, combine, joint_size
from fluidq.solver.stationary.solution import Solution, solve
from fluidq.solver.systems.source_driven import FedModel

# A mesh ends where a bound on the tail has fallen by e to this power.
_DEPTH = 28.0
# Its cells grow by this ratio, until each is so many decay lengths wide.
_GROWTH, _WIDEST = 2.2, 4.0
# A class with many states gets fewer cells: their product stays below the last figure.
_FEWEST_CELLS, _MOST_CELLS, _STATE_CELLS = 9, 30, 250


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedClass:
    """Only the ratios of the weights count."""

    sources: Sequence[Source]
    weight: float = 1.0
    name: str | None = None

    def __post_init__(self) -> None:
        check_positive(self, "weight")
        if not self.sources:
            raise InvalidModelError("This class sends nothing. Give it a source.", ("sources",))


class SharingSolution(NetworkSolution):
    """`measures` and the curves are exact. The figures of the classes carry their errors."""

    def added_fields(self, levels: Floats, probabilities: Sequence[float]) -> dict[str, object]:
        # One class's tail may refine the grid of both, so all tails are asked for first.
        for backlog in self.backlogs:
            backlog.ccdf(levels)
            backlog.quantiles(probabilities)
        return backlog_fields("weighted", self.backlogs, levels, probabilities)

    @property
    def diagnostics(self) -> Diagnostics:
        exact = self.matrix.diagnostics
        if not (error := max((backlog.error for backlog in self._read), default=0.0)):
            return exact
        return replace(exact, method=f"{exact.method}; {METHOD}", error_estimate=error)


@dataclass(frozen=True, eq=False)
class WeightedSharing(SharedLink):
    """`classes` on a link of constant `capacity`, with infinite buffers. Two can be solved."""

    classes: Sequence[WeightedClass]
    capacity: float

    def __post_init__(self) -> None:
        if not self.classes:
            raise InvalidModelError("There is no class. Give at least one.", ("classes",))
        check_positive(self, "capacity")
        self._check_class_names()
        check_sources(self._sources())

    @property
    def size(self) -> int:
        return joint_size(source.size for _, source in self._sources())

    def solve(self) -> SharingSolution:
        self._check_size()
        whole = self._solution
        return SharingSolution(whole, self._extend(whole.measures), network=self)

    def _sources(self) -> Iterator[tuple[FieldPath, Source]]:
        for index, each in enumerate(self.classes):
            yield from ((("classes", index, "sources", i), s) for i, s in enumerate(each.sources))

    def _check_size(self) -> None:
        if len(self.classes) > 2:
            raise UnsupportedError(
                f"From chains of states two classes can be solved, and these are "
                f'{len(self.classes)}. Give traces with "method": "replay", which takes any '
                "number. Or merge the other classes into one, with the sum of their weights.",
                ("classes",),
            )
        sizes = [joint_size(source.size for source in each.sources) for each in self.classes]
        if len(sizes) > 1 and (max(sizes) > SHARING_CLASS_STATES or self.size > SHARING_STATES):
            raise TooLargeError(
                f"The two classes have {sizes[0]:,} and {sizes[1]:,} states. The limit is "
                f"{SHARING_CLASS_STATES} for each, and {SHARING_STATES} for their product. Use "
                'fewer sources or phases, or give traces with "method": "replay".',
                ("classes",),
            )

    @cached_property
    def _traffics(self) -> list[Traffic]:
        def labelled(name: str, sources: Sequence[Source]) -> Iterator[Traffic]:
            for number, source in enumerate(sources):
                label = source.name or (f"{name}, source {number}" if len(sources) > 1 else name)
                yield source.traffic().named(label)

        pairs = zip(self.names, self.classes, strict=True)
        return [reduce(combine, labelled(name, each.sources)) for name, each in pairs]

    @cached_property
    def shares(self) -> Floats:
        """The speed that each class is sure of."""
        weights = np.array([each.weight for each in self.classes], float)
        weights /= weights.max()
        return np.asarray(self.capacity * weights / weights.sum())

    def _form(self, index: int) -> FluidModel:
        return self._whole

    @cached_property
    def _whole(self) -> FluidModel:
        notices = [
            replace(notice, path=(*path, *notice.path))
            for path, source in self._sources()
            for notice in source.warnings
        ]

        def build() -> FluidModel:
            traffic = reduce(combine, self._traffics)
            inflow, labels = balanced(traffic.rates, self.capacity), traffic.labels
            return FedModel(
                traffic.moves, states=labels, notices=notices, inflow=inflow, outflow=self.capacity
            )

        return self._guarded(build)

    def _limit(self, index: int) -> tuple[int, FieldPath]:
        return len(self.classes) - 1, ("capacity",)

    def _backlog(self, index: int) -> Backlog:
        self._check_size()
        total, name = self._solution, self.names[index]
        sizes = [len(traffic.rates) for traffic in self._traffics]
        by_state = np.moveaxis(total.measures.state_probabilities.reshape(sizes), index, 0)
        offered = float(by_state.reshape(sizes[index], -1).sum(1) @ self._traffics[index].rates)
        can_wait = [bool((drifts > 0).any()) for _, drifts, _ in self._chains]
        if not (ever_waits(total) and can_wait[index]):
            return EmptyBacklog(name, offered)
        if sum(can_wait) == 1:
            return WholeBacklog(name, offered, total)
        alone = self._queue_at(index, self.capacity)
        return SharedBacklog(name, offered, self._joint, index, alone, self._ceilings[index])

    def _delay(self, index: int) -> Delay:
        if isinstance(backlog := self.backlog(index), EmptyBacklog):
            return no_delay(self._solution, backlog.name)
        if len(self.classes) > 1:
            raise _no_delay_distribution()
        return self.delay()

    def _queue_at(self, index: int, speed: float) -> Solution:
        """That of one class by itself."""
        traffic = self._traffics[index]
        return solve(FluidModel(traffic.moves, balanced(traffic.rates, speed) - speed))

    @cached_property
    def _ceilings(self) -> list[list[Solution]]:
        """A class holds no more than the whole, nor than it would on a link of just its share."""
        found = [[self._solution] for _ in self.classes]
        for index, share in enumerate(self.shares):
            with suppress(UnstableModelError, NoUniqueSolutionError):
                found[index].append(self._queue_at(index, share))
        return found

    @cached_property
    def _chains(self) -> list[tuple[Floats, Floats, Indices]]:
        """For each class, on its recurrent states: the generator, the drifts, and those states."""
        chains = []
        for traffic, share in zip(self._traffics, self.shares, strict=True):
            states = lasting_states(traffic.moves)
            moves = traffic.moves[np.ix_(states, states)]
            drifts = balanced(traffic.rates[states], share) - share
            chains.append((moves - np.diag(moves.sum(axis=1)), drifts, states))
        return chains

    @cached_property
    def _joint(self) -> JointDensity:
        total, regime = self._solution, self._whole.regimes[0]
        starts = (total.masses[0].per_state @ regime.generator) * (regime.rates > 0)
        kept = np.ix_(*(states for _, _, states in self._chains))
        leaving = starts.reshape(len(self._traffics[0].rates), -1)[kept]
        # A class that is slow itself still has short backlogs while a fast one is bursting.
        begun = starts > 0
        climbs = regime.rates[begun] / abs(regime.generator.diagonal()[begun])
        usual = math.exp(np.average(np.log(climbs), weights=starts[begun]))
        chains = [
            (generator, drifts, _edges(generator, drifts, usual, ceilings))
            for (generator, drifts, _), ceilings in zip(self._chains, self._ceilings, strict=True)
        ]
        return JointDensity(chains, leaving, total)


def _edges(generator: Floats, drifts: Floats, usual: float, ceilings: Sequence[Solution]) -> Floats:
    """Cells that grow from the shortest climb of the backlog, up to a few lengths of its decay.

    `usual` is how far the whole backlog climbs in the state in which it starts.
    """
    length = 1 / max(queue.measures.decay_rate or 0.0 for queue in ceilings)
    rising = drifts > 0
    with np.errstate(divide="ignore"):
        climb = float((drifts[rising] / abs(generator.diagonal()[rising])).min())
    first = min(max(climb, 1e-4 * usual), usual, length / 2) / 2
    levels = np.append(0.0, np.geomspace(first / 10, _DEPTH * length, 400))
    cells = np.log1p(levels / first) / math.log(_GROWTH) + levels / (_WIDEST * length)
    most = min(max(_STATE_CELLS // len(drifts), _FEWEST_CELLS), _MOST_CELLS)
    count = min(math.ceil(cells[-1]), most)
    return np.asarray(np.interp(np.linspace(0, cells[-1], count + 1), cells, levels))


def _no_delay_distribution() -> UnsupportedError:
    return UnsupportedError(
        "From chains, only a weighted class's mean_delay is known, and no distribution. While "
        "a drop waits, its class is served at no less than its share of the capacity, so a "
        "quantile of its backlog, divided by that share, bounds the wait of what is in it. A "
        "replay of traces gives the delay in full.",
        ("type",),
    )
