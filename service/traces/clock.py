"""The file's own clock: from the seconds since a trace's start to the dates that the file shows."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from typing import Self

import numpy as np

from fluidq.solver.arrays import Floats

DAY = 86400
HOUR = 3600


@dataclass(frozen=True)
class Clock:
    """Time 0 is `origin` seconds after 1970 began. A file that names no zone is taken as UTC.

    The clock on the wall is ahead of that by `offsets[0]`, and by `offsets[k + 1]` from the time
    `changes[k]` on. Without `has_dates` the file gives only times of day, or no year.
    """

    origin: float
    offsets: Floats = field(default_factory=lambda: np.zeros(1))
    changes: Floats = field(default_factory=lambda: np.zeros(0))
    has_zone: bool = False
    has_dates: bool = True

    def offset(self, times: Floats | float) -> Floats:
        return self.offsets[np.searchsorted(self.changes, times, "right")]

    def wall(self, times: Floats | float) -> Floats:
        """Seconds since 1970 on the wall: modulo a day, they are the time of day."""
        return self.origin + times + self.offset(times)

    def times_at(self, walls: Floats) -> Floats:
        """When the wall first shows each of these."""
        passed = np.searchsorted(self.origin + self.changes + self.offsets[:-1], walls, "right")
        return walls - self.origin - self.offsets[passed]

    def text(self, time: float) -> str | None:
        """In ISO 8601, with the file's offset if it has one."""
        if not self.has_dates:
            return None
        try:
            moment = datetime(1970, 1, 1) + timedelta(seconds=float(self.wall(time)))
            zone = timezone(timedelta(seconds=float(self.offset(time)))) if self.has_zone else None
        except (OverflowError, ValueError):
            return None
        return moment.replace(tzinfo=zone).isoformat()

    def from_time(self, start: float) -> Self:
        """The same clock, with its time 0 at `start`."""
        return replace(self, origin=self.origin + start, changes=self.changes - start)
