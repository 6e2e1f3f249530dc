"""The arguments of each call, and the request that they make. The server checks their values."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NotRequired, SupportsFloat, TypedDict, Unpack

from fluidq.schemas.models import AnyModel
from fluidq.schemas.planning import CcdfAt, DelayAbove
from fluidq.schemas.solve import CurveRequest

Model = AnyModel | Mapping[str, Any]
Number = SupportsFloat | str
Numbers = Number | Iterable[Number]
Request = dict[str, object]


class CurveFields(TypedDict, total=False):
    levels: Numbers | None
    points: int
    max_level: Number | None
    per_state: bool


class SolveFields(TypedDict, total=False):
    curves: CurveFields | CurveRequest | bool | None
    quantiles: Numbers
    moments: int
    coefficients: bool


def solve(model: Model, **fields: Unpack[SolveFields]) -> Request:
    return {"model": model, **fields}


class DimensionFields(TypedDict):
    vary: str
    measure: str | Mapping[str, Any] | CcdfAt | DelayAbove
    at_most: Number
    between: NotRequired[Iterable[Number | None] | None]


def dimension(model: Model, **fields: Unpack[DimensionFields]) -> Request:
    return {"model": model, **fields}


class SweepFields(TypedDict):
    vary: str
    values: Number | Iterable[Number | None]


def sweep(model: Model, **fields: Unpack[SweepFields]) -> Request:
    return {"model": model, **fields}


class DelayFields(TypedDict, total=False):
    times: Numbers
    quantiles: Numbers


def delay(model: Model, **fields: Unpack[DelayFields]) -> Request:
    return {"model": model, **fields}


class PassageFields(TypedDict):
    start_level: Number
    start_state: int | str
    lower: NotRequired[Number | None]
    upper: NotRequired[Number | None]
    times: NotRequired[Numbers]


def passage(model: Model, **fields: Unpack[PassageFields]) -> Request:
    return {"model": model, **fields}


class FirstReturnFields(TypedDict, total=False):
    s: Number
    method: Literal["auto", "newton", "qbd"]


def first_return(model: Model, **fields: Unpack[FirstReturnFields]) -> Request:
    return {"model": model, **fields}
