"""The link that copies of a trace share."""

from dataclasses import dataclass, replace

from fluidq.solver.errors import InvalidModelError


@dataclass(frozen=True)
class Sharing:
    """Independent copies of a trace feed one link: as many as any of the `counts`, each 1 or more.

    A few states cannot serve every buffer. So the fit favours the link's `buffer`, or else the
    one that drains in `drain_time`, or else those that its `capacity` calls for. With `fills`,
    there are as many copies as that capacity can carry, up to the greatest of the `counts`.
    Losses from 3e-3 to 1e-9 are served, or those near `loss_ratio` if that is given.
    """

    counts: tuple[int, ...]
    buffer: float | None = None
    drain_time: float | None = None
    capacity: float | None = None
    fills: bool = False
    loss_ratio: float | None = None

    def __post_init__(self) -> None:
        if min(self.counts, default=0) < 1:
            raise InvalidModelError("Give one count or more, each at least 1.", ("counts",))
        for name in ("buffer", "drain_time", "capacity", "loss_ratio"):
            if not 0 <= (value := getattr(self, name) or 0) < float("inf"):
                raise InvalidModelError(f"This is {value:g}. Give 0 or more, or None.", (name,))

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
