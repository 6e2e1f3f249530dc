"""The matrix model as it is written. The rules about its mathematics are the solver's."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluidq.schemas.base import (
    Input,
    Label,
    Listed,
    Matrix,
    OptionalGenerator,
    PerState,
    StateRef,
    Word,
    one_of,
)
from fluidq.schemas.numbers import Amount, AmountBound, NonNegative
from fluidq.schemas.spellings import is_blank, unboxed
from fluidq.schemas.units import FREQUENCY, RATE, VARIANCE
from fluidq.schemas.wording import invalid

_Boundary = Word[Literal["reflecting", "absorbing"]]
_Direction = Word[Literal["stay", "up", "down"]]
_BoundaryList = Listed[_Boundary]
_DirectionList = Listed[_Direction]

Boundaries = Annotated[
    _Boundary | list[_Boundary],
    one_of(lambda value: _BoundaryList if isinstance(value, list) else _Boundary),
]
Directions = Annotated[
    _Direction | list[_Direction],
    one_of(lambda value: _DirectionList if isinstance(value, list) else _Direction),
]

_Successors = dict[Label, Annotated[StateRef, BeforeValidator(unboxed)]]


def _switch_form(value: object) -> Any:
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        return Matrix
    if value is None or isinstance(value, dict):
        return None if value is None else _Successors
    raise invalid(
        'Map each state that changes to its successor, as in {"slow": "fast"} or {"0": 1}, '
        "or give the rows of a matrix of probabilities."
    )


Switch = Annotated[
    dict[str, int | str] | list[list[float]] | None,
    one_of(_switch_form),
]

_SWITCH = (
    'Maps each state that changes to its successor, by name or index, as in {"slow": "fast"}; '
    "or a matrix of probabilities. For first-order models."
)
_FORMS = "One number for all states, a list, or a diagonal matrix."


class Transition(Input):
    """One rate of a generator. The rates of transitions between the same two states add up."""

    source: StateRef = Field(alias="from", description="The state left, by index or by name.")
    target: StateRef = Field(alias="to", description="The state entered, by index or by name.")
    rate: Annotated[NonNegative, FREQUENCY] = Field(description="Transitions per unit of time.")


class Dynamics(Input):
    """How the state and the level move within one regime."""

    generator: OptionalGenerator = Field(
        default=None,
        description="The rows of Q: entry j of row i is the rate from state i to state j. "
        "The diagonal is recomputed from its row, and may be given as zeros.",
    )
    transitions: Listed[Transition] | None = Field(
        default=None, description="In place of `generator`: its rates that are not zero."
    )
    rates: Annotated[PerState | None, RATE] = Field(
        default=None, description=f"The level's net drift. {_FORMS}"
    )
    inflow: Annotated[PerState | None, RATE] = Field(
        default=None,
        description="With `outflow`, in place of `rates`: the rate at which fluid is offered. "
        f"Flows also give loss ratio, throughput and delay. {_FORMS}",
    )
    outflow: Annotated[PerState | None, RATE] = Field(
        default=None, description=f"The rate at which fluid can be served. {_FORMS}"
    )
    variances: Annotated[PerState | None, VARIANCE] = Field(
        default=None, description=f"σ² of the Brownian part; 0 unless given. {_FORMS}"
    )
    drop: PerState | None = Field(
        default=None,
        description="The share of `inflow`, from 0 to 1, that is dropped before the buffer. It "
        f"counts as lost. {_FORMS}",
    )

    @classmethod
    def _means_empty(cls, name: str, fields: dict[str, Any]) -> bool:
        if name != "transitions":
            return super()._means_empty(name, fields)
        return (generator := fields.get("generator")) is None or is_blank(generator)

    @model_validator(mode="after")
    def _one_generator(self) -> Self:
        if self.generator is not None and self.transitions is not None:
            raise invalid("Give either generator or transitions, not both.", "transitions")
        return self


class Threshold(Dynamics):
    """A level and what changes above it. Whatever is left out carries over from below."""

    level: Amount = Field(description="Above the previous threshold and below the buffer.")
    generator_at: OptionalGenerator = Field(
        default=None,
        description="The generator while the level rests here. Default: that of the regime above.",
    )
    direction_at: Directions = Field(
        default="stay",
        description="For all states or by state: where the level goes from here when the drifts "
        "below and above are (−,+), (−,0) or (0,+). Ignored elsewhere.",
    )
    on_rise: Switch = Field(
        default=None, description=f"The switch when the level gets here from below. {_SWITCH}"
    )
    on_fall: Switch = Field(
        default=None, description=f"The switch when the level gets here from above. {_SWITCH}"
    )


class MatrixModel(Dynamics):
    """A fluid queue given by its generator and the drift and variance in each state."""

    type: Word[Literal["matrix"]] = Field(default="matrix", description="May be left out.")
    states: Listed[Label] | None = Field(default=None, description="A name for each state.")
    buffer: AmountBound = Field(
        default=None, description='The capacity. Absent, null or "inf": infinite.'
    )
    thresholds: Listed[Threshold] = Field(
        default=[], description="The levels at which the dynamics change, ascending."
    )
    lower_boundary: Boundaries = Field(
        default="reflecting",
        description="What Brownian states do at level 0, for all states or by state.",
    )
    upper_boundary: Boundaries = Field(
        default="reflecting",
        description="What Brownian states do at the buffer, for all states or by state.",
    )
    generator_at_empty: OptionalGenerator = Field(
        default=None,
        description="The generator while the buffer is empty. Default: that of the lowest regime.",
    )
    generator_at_full: OptionalGenerator = Field(
        default=None,
        description="The generator while the buffer is full. Default: that of the highest regime.",
    )
    on_empty: Switch = Field(
        default=None, description=f"The switch when the level gets to 0. {_SWITCH}"
    )
    on_full: Switch = Field(
        default=None, description=f"The switch when the level gets to the buffer. {_SWITCH}"
    )
    variance_jump: Word[Literal["stratonovich", "ito"]] = Field(
        default="stratonovich",
        description="Where a variance changes at a threshold, stratonovich keeps σ·f continuous; "
        "ito keeps σ²·f continuous, as an Euler simulation does.",
    )

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if unknown in ("curves", "quantiles", "moments", "coefficients"):
            return "It belongs beside model, one level up."
        if unknown in ("sources", "capacity", "token_rate", "windows"):
            return 'It belongs to a named model: give its "type", such as "multiplexer".'
        return super()._hint(unknown)

    @model_validator(mode="after")
    def _has_generator(self) -> Self:
        if self.generator is None and self.transitions is None:
            detail = "Give generator (the rows of Q) or transitions, or name the model's type."
            raise invalid(detail, "generator")
        return self
