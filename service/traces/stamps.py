"""The time stamps of a series, whatever they were written as."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.service.traces.cells.column import Cells, is_missing
from fluidq.service.traces.clock import DAY as DAY
from fluidq.service.traces.clock import Clock
from fluidq.solver.arrays import Floats, Indices

# Seconds since 1970 passed 1e8 in 1973, and stay below 1e11 until the year 5138.
_EPOCHS = ((1e17, 1e-9, "nano"), (1e14, 1e-6, "micro"), (1e11, 1e-3, "milli"), (1e8, 1.0, ""))
_SPREADSHEET_EPOCH = -25_569 * DAY


@dataclass(frozen=True)
class Stamps:
    """`seconds` count from `origin`, which counts from 1970 if the stamps tell the time of day.

    NaN marks a missing stamp. `offsets` from UTC are those of a file that gives them. Stamps
    that have no date or no year start again after a `period`. They are rounded to `grain` or
    finer, and as floats to `noise`. Stamps that are bare numbers count in units of `size`.
    """

    seconds: Floats
    spelling: str
    origin: float | None = None
    offsets: Floats | float | None = None
    has_dates: bool = False
    period: float | None = None
    grain: float = 1.0
    noise: float = 0.0
    size: float = 1.0
    by_clock: bool = True
    has_zone: bool = False
    written: Cells | None = None

    def take(self, rows: Indices | slice) -> Self:
        offsets = self.offsets[rows] if isinstance(self.offsets, np.ndarray) else self.offsets
        written = self.written and self.written.take(rows)
        return replace(self, seconds=self.seconds[rows], offsets=offsets, written=written)

    def texts(self, count: int) -> list[str]:
        """The first stamps, to show."""
        clock = Clock(self.origin or 0.0, has_zone=self.has_zone, has_dates=self.has_dates)
        return [clock.text(time) or f"{time:g} s" for time in self.seconds[:count].tolist()]

    def explain(self, row: int) -> str:
        """Why this row has no stamp."""
        if not self.written or is_missing(cell := self.written[row]):
            return "This value has no time stamp. Give it one, or remove the row."
        return f"{quoted(cell)} gives no date or time. Write it like 2025-03-17 23:05:00."

    def on_days(self, days: "Stamps") -> "Stamps":
        """These times of day, each on its date."""
        seconds = days.seconds + self.seconds
        offsets = days.offsets if self.offsets is None else self.offsets
        return replace(
            days,
            seconds=seconds,
            offsets=offsets,
            grain=self.grain,
            has_zone=self.has_zone or days.has_zone,
        )


def number_stamps(numbers: Floats, size: float | None = None) -> Stamps:
    """`size` is the seconds in one unit, if that is known."""
    numbers = np.where(np.abs(numbers) < 1e25, numbers, np.nan)
    least, most = (float(end.reduce(numbers, initial=np.nan)) for end in (np.fmin, np.fmax))
    if size == DAY and 20_000 < least < 80_000:
        seconds = np.round((numbers - least // 1) * DAY)
        origin = _SPREADSHEET_EPOCH + least // 1 * DAY
        return Stamps(seconds, "a spreadsheet's days", origin, has_dates=True, size=DAY)
    unit, spelling = size or 1.0, "in the unit given" if size else "seconds"
    for start, per_unit, prefix in () if size else _EPOCHS:
        if least >= start:
            unit, spelling = per_unit, f"{prefix}seconds"
            break
    noise = 4 * float(np.spacing(max(abs(least), abs(most)))) * unit
    if not 1e8 <= least * unit < 1e11:
        return Stamps(
            numbers * unit, spelling, None, grain=unit, noise=noise, size=unit, by_clock=bool(size)
        )
    origin = least * unit // 1
    per_second = 1 / unit if unit > 1 else round(1 / unit)
    seconds = (numbers - origin * per_second) / per_second
    return Stamps(
        seconds, f"{spelling} since 1970", origin, 0.0, True, noise=noise, size=unit, has_zone=True
    )
