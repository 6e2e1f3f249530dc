"""The units that one request is answered in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from fluidq.schemas.problem import Location
from fluidq.schemas.readable import readable_in
from fluidq.schemas.units import RATE, Dimension, read_unit


@dataclass(frozen=True)
class UnitSystem:
    """`time` is None if the request has no unit at all, and `amount` if no amount has one.

    `drain_times` holds the levels in the model that were given as a time at its capacity.
    """

    amount: str | None = None
    time: str | None = None
    drain_times: Mapping[Location, float] = field(default_factory=dict)
    given_times: Mapping[Location, float] = field(default_factory=dict)
    """Every level that was given as a time, by its place in the request."""

    def size(self, dimension: Dimension) -> Fraction:
        """One of this dimension's unit, in seconds and in the base of the amounts."""
        amount, time = (
            read_unit(name).size if name else Fraction(1) for name in (self.amount, self.time)
        )
        return amount**dimension.amount * time**dimension.time

    def label(self, dimension: Dimension | None) -> str | None:
        return dimension.label(self.amount, self.time) or None if dimension and self.time else None

    def readable(self, value: float, dimension: Dimension) -> str:
        """For a message: at a scale that people read."""
        return readable_in(value, dimension, self.amount, self.time)

    def heading(self, name: str, dimension: Dimension | None) -> str:
        """Of a column in a table."""
        return f"{name} ({label})" if (label := self.label(dimension)) else name

    def explain(self, detail: str) -> str:
        """A message of the solver, which knows no units, with the units of its figures."""
        if not self.time or not any(map(str.isdigit, detail)):
            return detail
        amounts = f"Amounts are in {self.amount}, rates in {self.label(RATE)}, times"
        return f"{detail} {amounts if self.amount else 'Times are'} in {self.time}."
