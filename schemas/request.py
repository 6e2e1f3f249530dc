"""What every request and every response has: the units that its numbers are in."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, PrivateAttr

from fluidq.schemas import display
from fluidq.schemas.base import Input, Output
from fluidq.schemas.problem import quoted
from fluidq.schemas.quantities import note_conversion
from fluidq.schemas.units import AMOUNT, TIME, Dimension, UnitError, read_unit
from fluidq.schemas.wording import invalid


def unit_of(*dimensions: Dimension) -> AfterValidator:
    """Annotates text that must spell a unit of one of these dimensions."""

    def check(text: str) -> str:
        try:
            found = read_unit(text).dimension
        except UnitError as error:
            raise invalid(str(error)) from None
        if found not in dimensions:
            wanted = " or ".join(map(str, dimensions))
            raise invalid(f"{quoted(text)} does not fit here. Give the unit of {wanted}.")
        note_conversion()
        return text.strip()

    return AfterValidator(check)


class Units(Input):
    """The units of the answer, and of every plain number in the request."""

    amount: Annotated[str, unit_of(AMOUNT)] | None = Field(
        default=None, description="Default: bit, kWh, m³ or the thing counted."
    )
    time: Annotated[str, unit_of(TIME)] | None = Field(default=None, description="Default: s.")


class Request(Input):
    """Any amount, rate or time in it may be text with a unit, such as "10 Mbit/s"."""

    units: Units | None = Field(
        default=None, description="The units of the answer, and of every plain number."
    )
    _needs_conversion: bool = PrivateAttr(default=False)


class AnswerUnits(Output):
    """A rate is in amount/time."""

    amount: str | None = Field(description="Null if no amount in the request has a unit.")
    time: str


class Response(Output):
    units: AnswerUnits | None = Field(
        default=None, description="Those of every figure; null if the request has none."
    )

    def to_pandas(self) -> Any:
        """Its table or curve as a DataFrame, or else its figures as one row."""
        return display.to_pandas(self)

    def plot(self, ax: Any = None) -> Any:
        """Draws its curve on these matplotlib axes, or on new ones, and returns them."""
        return display.plot(self, ax)

    def __repr__(self) -> str:
        return display.summary(self)

    __str__ = __repr__
