"""A store and a policer as they are written. The rules about their values are the solver's."""

from typing import Annotated, Any, Literal

from pydantic import Field

from fluidq.schemas.base import Input, Listed, Word, one_of
from fluidq.schemas.form_hints import form
from fluidq.schemas.named import MOST_CLASSES, SOURCES, TYPE
from fluidq.schemas.named_sources import AnySource, Capacity, Source
from fluidq.schemas.numbers import Amount, AmountBound, Bound, Rate, Share
from fluidq.schemas.units import RATE

_Sources = Annotated[Listed[Source], Field(max_length=MOST_CLASSES)]


def _side_form(value: object) -> Any:
    is_list = isinstance(value, list) and not (
        len(value) == 1 and isinstance(value[0], int | float | str)
    )
    return _Sources if is_list else Capacity


Side = Annotated[float | AnySource | list[AnySource], one_of(_side_form), RATE]


class Store(Input):
    """A battery, a reservoir or a tank. Supply meets demand first, and the store takes the rest."""

    type: Word[Literal["store"]] = Field(description=TYPE)
    supply: Side = Field(
        description="What comes in: a rate, a source, or a list of sources.",
        json_schema_extra=form(number=("Constant", "Supply"), item="Supply"),
    )
    demand: Side = Field(
        description="What is wanted: likewise.",
        json_schema_extra=form(number=("Constant", "Demand"), item="Demand"),
    )
    buffer: AmountBound = Field(default=None, title="Size", description="What it holds when full.")
    charge_efficiency: Share = Field(
        default=1.0, description="The share of what is taken in that the level gains."
    )
    discharge_efficiency: Share = Field(
        default=1.0, description="The share of what the level loses that is given out."
    )
    max_charge: Annotated[Bound, RATE] = Field(
        default=None,
        description="The fastest that a surplus is taken in.",
        json_schema_extra=form(blank="no limit"),
    )
    max_discharge: Annotated[Bound, RATE] = Field(
        default=None,
        description="The fastest that a deficit is given out.",
        json_schema_extra=form(blank="no limit"),
    )


class Policer(Input):
    """A token bucket that rejects, and does not queue. The level is the tokens that it holds."""

    type: Word[Literal["policer"]] = Field(description=TYPE)
    sources: Listed[Source] = Field(max_length=MOST_CLASSES, description=SOURCES)
    token_rate: Rate = Field(description="The rate at which tokens arrive: the limit.")
    bucket_size: Amount = Field(default=0.0, description="The tokens that can be saved: the burst.")


StoreModel = Store | Policer
