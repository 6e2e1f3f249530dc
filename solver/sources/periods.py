"""How long a source stays on or off. A plain number stands for an exponential's mean."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.fields import read_numbers
from fluidq.solver.linalg.communicating_classes import reachable
from fluidq.solver.parameters import check_count, check_duration, read_distribution, read_list

# A row that misses zero by less than this share of its diagonal was meant to sum to zero.
_ROUNDING = 1e-14


class Phases(NamedTuple):
    """Where a period starts, the rates between its phases, and the rates at which it ends."""

    initial: Floats
    moves: Floats
    exits: Floats


@dataclass(frozen=True)
class Erlang:
    """A sum of equal exponential stages: the more stages, the more regular the period."""

    mean: float
    stages: int

    def __post_init__(self) -> None:
        check_count(self, "stages")
        check_duration(self.mean, "mean")

    @property
    def size(self) -> int:
        return int(self.stages)

    def phases(self) -> Phases:
        steps = self.size / self.mean * np.eye(self.size, self.size + 1, 1)
        return Phases(np.eye(1, self.size)[0], steps[:, :-1], steps[:, -1])


@dataclass(frozen=True, eq=False)
class Hyperexponential:
    """An exponential whose mean is drawn from `means` with the given `probabilities`."""

    probabilities: ArrayLike
    means: ArrayLike

    def __post_init__(self) -> None:
        count = len(read_distribution(self.probabilities, "probabilities"))
        if len(means := read_list(self.means, "means")) != count:
            raise InvalidModelError(
                f"There are {count} probabilities but {len(means)} means. Give a mean for each.",
                ("means",),
            )
        check_duration(float(means.min()), "means", int(means.argmin()))

    @property
    def size(self) -> int:
        return np.size(self.means)

    def phases(self) -> Phases:
        initial = read_distribution(self.probabilities, "probabilities")
        return Phases(initial, np.zeros((self.size, self.size)), 1 / read_list(self.means, "means"))


@dataclass(frozen=True, eq=False)
class PhaseType:
    """The time until a chain leaves its phases. `generator`'s rows sum to minus the exits."""

    initial: ArrayLike
    generator: ArrayLike

    def __post_init__(self) -> None:
        _, moves, exits = self.phases()
        if not (ending := reachable(moves.T, exits > 0)).all():
            phase = int(ending.argmin())
            raise InvalidModelError(
                f"From phase {phase} the period never ends. Make a diagonal entry more negative "
                "than the rest of its row is positive: the difference is the rate of ending.",
                ("generator", phase),
            )

    @property
    def size(self) -> int:
        return np.size(self.initial)

    def phases(self) -> Phases:
        initial = read_distribution(self.initial, "initial")
        moves = read_numbers(self.generator, ("generator",))
        if moves.shape != (self.size, self.size):
            raise InvalidModelError(
                f"There are {self.size} initial probabilities but this has shape {moves.shape}. "
                f"Give a {self.size} by {self.size} matrix.",
                ("generator",),
            )
        leaving = -moves.diagonal()
        np.fill_diagonal(moves, 0.0)
        if (moves < 0).any():
            raise InvalidModelError(
                "Only the diagonal may be negative. Make this rate zero or more.",
                ("generator", *map(int, np.argwhere(moves < 0)[0])),
            )
        exits = leaving - moves.sum(axis=1)
        exits[abs(exits) <= _ROUNDING * leaving] = 0.0
        if (exits < 0).any():
            row = int(exits.argmin())
            raise InvalidModelError(
                f"Row {row} sums to {-exits[row]:g}. Make it sum to zero or less: its diagonal is "
                "minus the rate of leaving that phase, for another or for the end of the period.",
                ("generator", row),
            )
        return Phases(initial, moves, exits)


@dataclass(frozen=True)
class MeanAndCv:
    """The period of fewest phases with this mean and coefficient of variation c.

    For c > 1, two exponentials with equal shares of the mean: p = (1 ± √((c² − 1)/(c² + 1)))/2.
    For c ≤ 1, k = ⌈1/c²⌉ equal stages, the first of them skipped with probability
    p = (kc² − √(k(1 + c²) − k²c²))/(1 + c²). Tijms, A First Course in Stochastic Models, App. B.
    """

    mean: float
    cv: float

    def __post_init__(self) -> None:
        check_duration(self.mean, "mean")
        if not 1e-50 < self.cv < 1e50:
            raise InvalidModelError(
                f"This is {self.cv:g}. Give a number above 0: an exponential has 1, and 0.2 comes "
                "near to a fixed length, as an Erlang period of 25 stages.",
                ("cv",),
            )

    @property
    def size(self) -> int:
        return 2 if self.cv > 1 else math.ceil((1 - _ROUNDING) / self.cv**2)

    def phases(self) -> Phases:
        square, stages = self.cv**2, self.size
        if square > 1:
            likely = (1 + math.sqrt((square - 1) / (square + 1))) / 2
            shares = np.array([likely, 1 / (2 * likely * (square + 1))])
            return Phases(shares, np.zeros((2, 2)), 2 * shares / self.mean)
        root = math.sqrt(max(stages * (1 - (stages - 1) * square), 0.0))
        skip = max((stages * square - root) / (1 + square), 0.0) if stages > 1 else 0.0
        initial, moves, exits = Erlang(self.mean * stages / (stages - skip), stages).phases()
        return Phases((1 - skip) * initial + skip * np.roll(initial, 1), moves, exits)


@dataclass(frozen=True)
class Lomax:
    """A heavy tail: P(T > t) = (1 + t/θ)^−shape, with θ = mean·(shape − 1)."""

    mean: float
    shape: float

    def __post_init__(self) -> None:
        check_duration(self.mean, "mean")
        if not 1 < self.shape < math.inf:
            raise InvalidModelError(
                f"With a shape of {self.shape:g} the period has no finite mean. Give more than 1.",
                ("shape",),
            )


Markovian = Erlang | Hyperexponential | PhaseType | MeanAndCv
Period = float | Markovian | Lomax


def markovian(period: Period) -> Markovian:
    """A period with phases. For a heavy tail it is the exponential of the same mean."""
    if isinstance(period, Markovian):
        return period
    return Erlang(period.mean if isinstance(period, Lomax) else period, 1)
