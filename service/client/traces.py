"""A trace from what a program has at hand: a path, an array or a pandas object."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal, SupportsFloat, TypedDict, Unpack

from fluidq.schemas.traces import Kind, Trace, file_fields

AnyTrace = Trace | Mapping[str, Any] | str | PathLike[str] | Iterable[SupportsFloat | None]
_STATES_UNIT = re.compile(r"[(\[].+[)\]]$")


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
    series: str | int | Sequence[str]
    separator: str
    time_unit: str
    gaps: Literal["skip", "hold", "zero"]
    counter_bits: Literal[32, 64]
    count_rows: bool
    sign: Literal["positive", "negative"]
    bad_cells: Literal["refuse", "skip"]
    start: str | float | date
    end: str | float | date
    hours: str
    scale: SupportsFloat


def as_trace(data: AnyTrace, **options: Unpack[TraceOptions]) -> dict[str, Any]:
    """The fields of a trace, as a source in a model takes them: `{"trace": as_trace(path)}`."""
    if isinstance(data, Trace):
        data = data.model_dump(exclude_defaults=True)
    if isinstance(data, Mapping):
        fields = {**data, **options}
    elif isinstance(data, str | PathLike):
        fields = {**file_fields(Path(data).read_bytes()), **options}
    else:
        fields = {
            **(_of_pandas(data, options) if hasattr(data, "iloc") else {"values": data}),
            **options,
        }
    return {
        name: each.isoformat() if isinstance(each, date) else each for name, each in fields.items()
    }


def with_trace(data: AnyTrace, fields: Mapping[str, Any]) -> dict[str, object]:
    """A request, from keywords of which some belong to the trace."""
    options: Any = {name: fields[name] for name in fields.keys() & TraceOptions.__optional_keys__}
    others = {name: value for name, value in fields.items() if name not in options}
    return {"trace": as_trace(data, **options), **others}


def _of_pandas(data: Any, options: TraceOptions) -> dict[str, Any]:
    """The index is the clock, unless it only numbers the rows. A name may give the unit."""
    index = data.index.to_timestamp() if hasattr(data.index, "to_timestamp") else data.index
    is_clock, unit = _is_clock(index), {"time_unit": "s"} if index.dtype.kind == "m" else {}
    data = data.set_axis(index.total_seconds() if unit else index)
    is_table = hasattr(data, "columns")
    if is_table or (_STATES_UNIT.search(str(data.name)) and not options.keys() & {"unit", "times"}):
        labels = [name or "time" for name in index.names] if is_clock else None
        text = data.to_csv(index=is_clock, index_label=labels)
        return {"text": text, "separator": ",", "decimal_mark": ".", **unit}
    values = data.astype(object).where(~data.isna(), None).tolist()
    if not is_clock or index.nlevels > 1:
        return {"values": values}
    # As text, dates keep their offsets from UTC, and so the hours of their own days.
    times = data.index if data.index.dtype.kind in "iuf" else data.index.astype(str)
    return {"values": values, "times": times.tolist(), **unit}


def _is_clock(index: Any) -> bool:
    if index.nlevels > 1:
        return any(_is_clock(index.get_level_values(level)) for level in range(index.nlevels))
    if index.dtype.kind in "iuf":
        return re.search("(?i)time|epoch|^ts?$", str(index.name)) is not None
    return index.dtype.kind in "mM" or bool(len(index) and re.match(r"\d+[-/.:]\d", str(index[0])))
