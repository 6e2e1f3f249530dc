"""The arguments of each call, and the request that they make. The server checks their values."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NotRequired, Protocol, SupportsFloat, TypedDict, Unpack

from fluidq.schemas.models import AnyModel
from fluidq.schemas.planning import CcdfAt, CcdfAtTime, DelayAbove, PartFigure
from fluidq.schemas.request import Units
from fluidq.schemas.solve import CurveRequest, SolveRequest
from fluidq.service.client.traces import AnyTrace, TraceOptions, as_trace, with_trace


class HasSize(Protocol):
    @property
    def size(self) -> int: ...


Model = AnyModel | Mapping[str, Any] | HasSize
"""The library also takes the solver's own `FluidModel` and named systems."""
Number = SupportsFloat | str
Numbers = Number | Iterable[Number]
Measure = str | Mapping[str, Any] | CcdfAt | CcdfAtTime | DelayAbove | PartFigure
Request = dict[str, object]


class CurveFields(TypedDict, total=False):
    levels: Numbers | None
    points: int
    max_level: Number | None
    per_state: bool


class UnitNames(TypedDict, total=False):
    amount: str
    time: str


class RequestFields(TypedDict, total=False):
    units: UnitNames | Units | None


class StationaryFields(RequestFields, total=False):
    method: Literal["auto", "bound", "replay", "fit"]


class SolveFields(StationaryFields, total=False):
    curves: CurveFields | CurveRequest | bool | None
    quantiles: Numbers
    moments: int
    coefficients: bool


def solve(model: Model, **fields: Unpack[SolveFields]) -> Request:
    return {"model": model, **fields}


def batch(
    requests: Iterable[SolveRequest | Mapping[str, Any]], **fields: Unpack[RequestFields]
) -> Request:
    return {"requests": requests, **fields}


Vary = str | Iterable[str]


class BoundFields(TypedDict, total=False):
    measure: Measure
    at_most: Number
    at_least: Number


class SearchFields(BoundFields):
    vary: Vary
    bounds: NotRequired[Iterable[BoundFields | Mapping[str, Any]]]
    between: NotRequired[Iterable[Number | None] | None]


class DimensionFields(StationaryFields, SearchFields):
    pass


def dimension(model: Model, **fields: Unpack[DimensionFields]) -> Request:
    return {"model": model, **fields}


class AxisFields(TypedDict, total=False):
    vary: Vary
    values: Number | Iterable[Number | None]


class SweepFields(StationaryFields, AxisFields, total=False):
    axes: Iterable[AxisFields | Mapping[str, Any]]
    measure: Measure | None
    find: SearchFields | Mapping[str, Any] | None
    quantiles: Numbers


def sweep(model: Model, **fields: Unpack[SweepFields]) -> Request:
    return {"model": model, **fields}


class SensitivityFields(StationaryFields):
    measure: Measure
    vary: NotRequired[Vary]


def sensitivity(model: Model, **fields: Unpack[SensitivityFields]) -> Request:
    return {"model": model, **fields}


class DelayFields(StationaryFields, total=False):
    times: Numbers
    quantiles: Numbers
    class_: int | str | None
    node: int | None


def delay(model: Model, **fields: Unpack[DelayFields]) -> Request:
    return {"model": model, **{name.removesuffix("_"): value for name, value in fields.items()}}


class PassageFields(RequestFields):
    start_level: Number
    start_state: NotRequired[int | Numbers | None]
    lower: NotRequired[Number | None]
    upper: NotRequired[Number | None]
    times: NotRequired[Numbers]


def passage(model: Model, **fields: Unpack[PassageFields]) -> Request:
    return {"model": model, **fields}


class FirstReturnFields(RequestFields, total=False):
    s: Number
    method: Literal["auto", "newton", "qbd"]


def first_return(model: Model, **fields: Unpack[FirstReturnFields]) -> Request:
    return {"model": model, **fields}


class TransientFields(RequestFields):
    start_level: NotRequired[Number]
    start_state: NotRequired[int | Numbers | None]
    times: Numbers
    levels: NotRequired[Numbers]


def transient(model: Model, **fields: Unpack[TransientFields]) -> Request:
    return {"model": model, **fields}


class OutputFields(RequestFields, total=False):
    times: Numbers


def output(model: Model, **fields: Unpack[OutputFields]) -> Request:
    return {"model": model, **fields}


class TraceFields(RequestFields, TraceOptions):
    pass


def trace(trace: AnyTrace, **fields: Unpack[TraceFields]) -> Request:
    return with_trace(trace, fields)


class ReplayFields(TraceFields):
    capacity: Number
    buffer: NotRequired[Number | None]
    quantiles: NotRequired[Numbers]


def replay(trace: AnyTrace, **fields: Unpack[ReplayFields]) -> Request:
    return with_trace(trace, fields)


class FitFields(TraceFields, total=False):
    states: int | None


def fit(trace: AnyTrace, **fields: Unpack[FitFields]) -> Request:
    return with_trace(trace, fields)


class SizingFields(TraceFields):
    loss_ratio: Number
    buffer: NotRequired[Number | None]
    capacity: NotRequired[Number | None]
    count: NotRequired[int]
    fit: NotRequired[bool]
    confidence: NotRequired[Number | None]
    bursts: NotRequired[AnyTrace | None]
    growth: NotRequired[Number | None]
    horizon: NotRequired[Number | None]
    steps: NotRequired[Numbers]


class SizeFields(SizingFields, total=False):
    current: Number | None
    report: str | None


def size(trace: AnyTrace, **fields: Unpack[SizeFields]) -> Request:
    return with_trace(trace, fields)


class RankFields(SizingFields, total=False):
    traces: Mapping[str, AnyTrace]
    current: Number | Mapping[str, Number] | None


def rank(trace: AnyTrace | None = None, **fields: Unpack[RankFields]) -> Request:
    """The fields of a trace that are given as keywords hold for each of `traces`."""
    request: dict[str, Any] = with_trace({} if trace is None else trace, fields)
    if traces := fields.get("traces"):
        options = request.pop("trace") if trace is None else {}
        request["traces"] = {name: as_trace(each, **options) for name, each in dict(traces).items()}
    return request
