"""A trace from what a program has at hand: a path, an array or a pandas Series."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, SupportsFloat, TypedDict, Unpack

from fluidq.schemas.traces import Kind, Trace, file_fields

AnyTrace = Trace | Mapping[str, Any] | str | PathLike[str] | Iterable[SupportsFloat | None]


class TraceOptions(TypedDict, total=False):
    """What a file or an array leaves unsaid."""

    kind: Kind
    unit: str
    interval: SupportsFloat | str
    times: Iterable[SupportsFloat | str]
    column: str | int
    time_column: str | int
    sheet: str
    date_order: Literal["day_first", "month_first"]
    decimal_mark: Literal[".", ","]


def as_trace(data: AnyTrace, **options: Unpack[TraceOptions]) -> dict[str, Any]:
    """The fields of a trace, as a source in a model takes them: `{"trace": as_trace(path)}`."""
    if isinstance(data, Trace):
        data = data.model_dump(exclude_none=True)
    if isinstance(data, Mapping):
        return {**data, **options}
    if isinstance(data, str | PathLike):
        return {**file_fields(Path(data).read_bytes()), **options}
    return {**_series(data), **options} if hasattr(data, "isna") else {"values": data, **options}


def with_trace(data: AnyTrace, fields: Mapping[str, Any]) -> dict[str, object]:
    """A request, from keywords of which some belong to the trace."""
    options: Any = {name: fields[name] for name in fields.keys() & TraceOptions.__optional_keys__}
    others = {name: value for name, value in fields.items() if name not in options}
    return {"trace": as_trace(data, **options), **others}


def _series(series: Any) -> dict[str, Any]:
    """An index of dates or durations gives the times. Any other only numbers the rows."""
    if hasattr(series, "columns"):
        return {"text": series.to_csv(index=series.index.dtype.kind == "M")}
    index = series.index
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    values = series.astype(object).where(~series.isna(), None).tolist()
    if index.dtype.kind not in "mM":
        return {"values": values}
    # As seconds since 1970, which the server knows to be real time.
    start = index.min().timestamp() if index.dtype.kind == "M" else 0.0
    return {"values": values, "times": (start + (index - index.min()).total_seconds()).tolist()}
