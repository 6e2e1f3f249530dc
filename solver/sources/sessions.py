"""Calls or streams that arrive at random, last an exponential time, and each send at one rate.

The number in progress is a birth-death chain. With a = arrival_rate·duration, its law is
Poisson(a), cut off at the `limit` if there is one (Erlang's loss system).
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, logsumexp, xlogy

from fluidq.solver.errors import Notice, TooLargeError
from fluidq.solver.parameters import check_count, check_duration, check_non_negative
from fluidq.solver.sources.source_classes import BirthDeath, Source
from fluidq.solver.sources.traffic import Traffic
from fluidq.solver.tolerances import UNDERFLOW

_MOST_AT_ONCE = 1e6
_UNLIKELY, _UNLIKELY_IN_A_LONG_BACKLOG = 1e-30, 1e-14


@dataclass(frozen=True, eq=False)
class Sessions(BirthDeath):
    """`arrival_rate` sessions begin in a unit of time. Beyond `limit` at once they are turned away.

    The chain is cut off where more sessions at once have no bearing on the answer. That depends on
    the queue: while a backlog with a tail e^(−ηx) builds up, their number is Poisson with the mean
    a/(1 − η·rate·duration)². `decay_rate` is the greatest η that the cut must allow for.
    """

    arrival_rate: float
    duration: float
    rate: float
    limit: int | None = None
    low_priority_rate: float = 0.0
    decay_rate: float | None = field(default=None, repr=False)

    birth: ArrayLike = field(init=False, repr=False)
    death: ArrayLike = field(init=False, repr=False)
    rates: ArrayLike = field(init=False, repr=False)
    low_priority_rates: ArrayLike = field(init=False, repr=False)

    @np.errstate(over="ignore")
    def __post_init__(self) -> None:
        Source.__post_init__(self)
        check_non_negative(self, "arrival_rate", "rate", "low_priority_rate")
        check_duration(self.duration, "duration")
        if self.limit is not None:
            check_count(self, "limit", least=0)
        elif self.count > 1:
            # With no limit, several such streams are one.
            vars(self).update(arrival_rate=self.arrival_rate * self.count, count=1)
        limit = math.inf if self.limit is None else self.limit
        if min(self._load, limit) > _MOST_AT_ONCE or math.isinf(self._load):
            raise TooLargeError(
                f"Some {self._load:.3g} sessions would be in progress, and the limit is "
                f"{_MOST_AT_ONCE:,.0f}. So many are as good as a constant source: give its rate.",
                ("arrival_rate",),
            )
        last = _poisson_end(self._load, UNDERFLOW)
        needed = max(_poisson_end(self._load, _UNLIKELY), self._in_a_long_backlog())
        numbers = np.arange(min(needed, last, limit) + 1.0)
        vars(self).update(
            birth=np.full(len(numbers) - 1, float(self.arrival_rate)),
            death=numbers[1:] / self.duration,
            rates=numbers * self.rate,
            low_priority_rates=numbers * self.low_priority_rate,
        )
        if self.decay_rate is not None and last < min(needed, limit) and self.rate and last:
            detail = (
                f"More than {last:,} sessions at once have a probability below 1e-300, and are "
                "left out. That changes no probability, but decay_rate may be too high."
            )
            vars(self)["warnings"] = (Notice("sessions_cut", detail),)

    def allowing_for(self, decay_rate: float) -> "Sessions":
        """The same source, with a cut that is good for this decay rate too."""
        return replace(self, decay_rate=max(decay_rate, self.decay_rate or 0.0))

    @cached_property
    def blocking(self) -> float:
        """The share of the sessions that is turned away: Erlang's B formula."""
        if self.limit is None or self.limit > _poisson_end(self._load, UNDERFLOW) + 1:
            return 0.0
        numbers = np.arange(self.limit + 1)
        logs = xlogy(numbers, self._load) - gammaln(numbers + 1)
        return float(np.exp(logs[-1] - logsumexp(logs)))

    @property
    def low_priority_field(self) -> str | None:
        return "low_priority_rate" if self.low_priority_rate else None

    def single(self) -> Traffic:
        labels = [f"{number} active" for number in range(self.single_size)]
        return replace(super().single(), labels=labels)

    @property
    def _load(self) -> float:
        return self.arrival_rate * self.duration

    def _in_a_long_backlog(self) -> float:
        rate = self.rate + self.low_priority_rate
        room = 1 - (math.inf if self.decay_rate is None else self.decay_rate) * rate * self.duration
        if not rate:
            return 0
        if room < 1e-3:
            return math.inf
        return _poisson_end(self._load / room**2, _UNLIKELY_IN_A_LONG_BACKLOG)


def _poisson_end(mean: float, chance: float) -> int:
    """The least n with P(N > n) ≤ `chance` by Chernoff's bound: e^(−a)·(ea/k)^k for k = n + 1."""
    if not mean:
        return 0
    mean = min(mean, 1e15)
    low, high = math.floor(mean), math.ceil(3 * mean + 1000)
    while low < high:
        k = (middle := (low + high) // 2) + 1
        is_rare = k - mean - k * (math.log(k) - math.log(mean)) <= math.log(chance)
        low, high = (low, middle) if is_rare else (middle + 1, high)
    return low
