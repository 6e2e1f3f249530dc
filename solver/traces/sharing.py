"""The link that copies of a trace share."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Sharing:
    """Independent copies of a trace feed one link: as many as any of the `counts`, each 1 or more.

    A few states cannot serve every buffer. So the fit favours the link's `buffer`, or else the
    one that drains in `drain_time`, or else those that its `capacity` calls for. With `fills`,
    there are as many copies as that capacity can carry, up to the greatest of the `counts`.
    """

    counts: tuple[int, ...]
    buffer: float | None = None
    drain_time: float | None = None
    capacity: float | None = None
    fills: bool = False

    def in_units(self, amount: float, time: float) -> "Sharing":
        """With these as the new units. Rounding makes two spellings of a link give one fit."""
        return replace(
            self,
            buffer=_in_unit(self.buffer, amount),
            drain_time=_in_unit(self.drain_time, time),
            capacity=_in_unit(self.capacity, amount / time),
        )


def _in_unit(value: float | None, unit: float) -> float | None:
    return value and float(f"{value / unit:.9g}")
