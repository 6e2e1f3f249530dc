"""A measured rate, steady within each sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.parameters import read_list


@dataclass(frozen=True, eq=False)
class Trace:
    """`rates[k]` holds for `durations[k]`. One number stands for equal durations."""

    rates: Floats
    durations: Floats | float

    def __post_init__(self) -> None:
        rates, durations = read_list(self.rates, "rates"), read_list(self.durations, "durations")
        if not len(rates):
            raise InvalidModelError("The trace has no samples. Give one or more.", ("rates",))
        if np.ndim(self.durations) and len(durations) != len(rates):
            raise InvalidModelError(
                f"There are {len(rates)} rates but {len(durations)} durations. "
                "Give one for each rate, or a single number for all.",
                ("durations",),
            )
        if not durations.all():
            raise InvalidModelError("A sample lasts no time. Give more than 0.", ("durations",))
        rates.flags.writeable = durations.flags.writeable = False
        object.__setattr__(self, "rates", rates)
        object.__setattr__(
            self, "durations", durations if np.ndim(self.durations) else float(durations[0])
        )
        with np.errstate(all="ignore"):
            if not np.isfinite(self.duration * self.peak_rate):
                raise InvalidModelError("The total overflows. Use larger units.", ("rates",))

    @property
    def samples(self) -> int:
        return len(self.rates)

    @property
    def lengths(self) -> Floats:
        """The duration of each sample, however they were given."""
        return np.broadcast_to(self.durations, self.rates.shape)

    @cached_property
    def interval(self) -> float:
        """The usual duration of a sample: the median."""
        return float(np.median(self.durations))

    @cached_property
    def duration(self) -> float:
        return float(self.lengths.sum())

    @cached_property
    def amount(self) -> float:
        """All that arrives."""
        return float((self.rates * self.durations).sum())

    @cached_property
    def mean_rate(self) -> float:
        # Rounding must not set the mean of a constant trace apart from its rate.
        return float(np.clip(self.amount / self.duration, self.rates.min(), self.peak_rate))

    @cached_property
    def peak_rate(self) -> float:
        return float(self.rates.max())

    def percentile(self, share: float) -> float:
        """As billed: the highest rate left when the top 1 − `share` of the time is dropped."""
        dropped = (1 - share) * (1 + 1e-9)
        if not np.ndim(self.durations):
            place = max(self.samples - 1 - int(dropped * self.samples), 0)
            return float(np.partition(self.rates, place)[place])
        order = self.rates.argsort()[::-1]
        place = int(np.searchsorted(self.lengths[order].cumsum(), dropped * self.duration, "right"))
        return float(self.rates[order[min(place, self.samples - 1)]])

    def net_input(self, capacity: float) -> Floats:
        """What each sample brings beyond what the link can serve in that time."""
        return (self.rates - capacity) * self.durations
