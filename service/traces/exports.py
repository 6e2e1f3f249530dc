"""The exports of Prometheus, CloudWatch, iperf3, Graphite and rrdtool that are not tables."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fluidq.schemas.traces import Trace
from fluidq.schemas.units import AMOUNT, RATE, read_unit
from fluidq.service.traces.columns import series_of
from fluidq.service.traces.faults import Places, TraceError
from fluidq.service.traces.headings import is_unit
from fluidq.service.traces.numbers import Notation, read_numbers
from fluidq.service.traces.series import Series, choose
from fluidq.service.traces.stamps import Stamps, read_stamps
from fluidq.service.traces.table import Column, Table, cell_type

_KNOWN = (
    "Send a range query of Prometheus, an export of CloudWatch, Graphite, rrdtool or iperf3, a "
    'table, or a request such as {"trace": {"values": [...]}}.'
)
_STATISTICS = ("Sum", "Average", "Maximum", "Minimum")
_IPERF_LINE = re.compile(
    r"^\[ *(\d+|SUM)\] +([\d.]+)- *([\d.]+) +sec +[\d.]+ \w?Bytes +"
    r"([\d.]+) (\w?(?:bit|Byte)s/sec)(.*)",
    re.MULTILINE,
)


def is_json(text: str) -> bool:
    return re.match(r'\s*(\{|\[\s*([\[{"]|(-?[\d.eE+-]+|null)\s*,))', text) is not None


def read_json(text: str, trace: Trace) -> Series:
    try:
        return _recognise(json.loads(text), trace)
    except json.JSONDecodeError as error:
        detail = f"Line {error.lineno}: the JSON is broken at column {error.colno}. {_KNOWN}"
        raise TraceError(detail, line=error.lineno) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise TraceError(
            f"This JSON is in no form that is known, or has no data. {_KNOWN}"
        ) from None


def read_iperf_text(text: str) -> Series | None:
    """What iperf3 prints without --json; None for any other text."""
    if not _IPERF_LINE.search(text, 0, 5000):
        return None
    lines = [
        line
        for line in _IPERF_LINE.findall(text)
        if not re.search("sender|receiver|omitted", line[5])
    ]
    lines = [line for line in lines if line[0] == "SUM"] or lines
    starts, ends, rates = (
        read_numbers([line[at] for line in lines], Places(), Notation(".")).values
        for at in (1, 2, 3)
    )
    # iperf3 counts bytes in powers of 1,024 and bits in powers of 1,000.
    units = (re.sub(r"(\w)Bytes", r"\1iB", line[4]) for line in lines)
    return _intervals(starts, ends - starts, rates * [float(read_unit(u).size) for u in units])


def _recognise(document: Any, trace: Trace) -> Series:
    if isinstance(document, list):
        if isinstance(document[0], dict) and "datapoints" in document[0]:
            return _graphite(document, trace)
        return _records(document, trace)
    if "intervals" in document:
        sums = [step["sum"] for step in document["intervals"] if not step["sum"].get("omitted")]
        fields = ("start", "seconds", "bits_per_second")
        return _intervals(*(np.array([each[name] for each in sums], float) for name in fields))
    if "Datapoints" in document:
        return _cloudwatch_statistics(document["Datapoints"], trace)
    if results := document.get("MetricDataResults"):
        names = [str(each.get("Label") or each["Id"]) for each in results]
        found = results[index := choose(names, trace.column, "column", "metrics")]
        return _pairs("cloudwatch", names[index], found["Timestamps"], found["Values"], trace)
    if "meta" in document:
        return _rrdtool(document["meta"], document["data"], trace)
    return _prometheus(document.get("data", document)["result"], trace)


def _cells(values: Sequence[Any]) -> list[str]:
    if not values:
        raise ValueError
    return ["" if value is None else str(value).replace("\0", "") for value in values]


def _pairs(format: str, name: str, times: Any, values: Any, trace: Trace) -> Series:
    if len(times) != len(values):
        raise ValueError
    stamps, cells = read_stamps(_cells(times), Places(), trace), _cells(values)
    numbers = read_numbers(cells, Places(), Notation("."))
    return Series(format, numbers.values, Places(), stamps, written=cells, reading={"column": name})


def _intervals(starts: Any, lengths: Any, rates: Any) -> Series:
    if not (is_known := np.isfinite([starts, lengths, rates]).all(axis=0)).all():
        raise Places().fault(int(is_known.argmin()), "This interval lacks a figure. Remove it.")
    if not (lengths > 0).any():
        raise TraceError("This report of iperf3 has no intervals. Run it with -i 1 or less.")
    kept = lengths > 0
    stamps, unit = Stamps(starts[kept], "seconds"), read_unit("bit/s")
    return Series(
        "iperf3",
        rates[kept],
        Places(),
        stamps,
        lengths[kept],
        "rate",
        unit,
        reading={"unit": "bit/s"},
    )


def _prometheus(results: list[Any], trace: Trace) -> Series:
    metrics = [each.get("metric", {}) for each in results]
    # Series are named by the labels that tell them apart.
    differing = [key for key in metrics[0] if len({str(each.get(key)) for each in metrics}) > 1]
    names = [", ".join(str(each.get(key, "")) for key in differing or each) for each in metrics]
    index = choose(names, trace.column, "column", "series")
    times, values = zip(*results[index]["values"], strict=True)
    series = _pairs("prometheus", names[index], times, values, trace)
    metric = metrics[index].get("__name__", "")
    if not metric.endswith("_total"):
        return series
    if metric.endswith("_bytes_total"):
        series.reading["unit"] = "B"
        series = replace(series, unit=read_unit("B"))
    return replace(series, kind="counter")


def _cloudwatch_statistics(points: list[Any], trace: Trace) -> Series:
    names = [name for name in _STATISTICS if name in points[0]]
    name = names[choose(names, trace.column, "column", "statistics")]
    times, values = ([point.get(key) for point in points] for key in ("Timestamp", name))
    series = _pairs("cloudwatch", name, times, values, trace)
    text = str(points[0].get("Unit", ""))
    if not is_unit(text) or (unit := read_unit(text)).dimension not in (AMOUNT, RATE):
        return series
    if (name == "Sum") != (unit.dimension == AMOUNT) and not trace.kind:
        wanted = "Sum" if unit.dimension == AMOUNT else "Average"
        raise TraceError(
            f"The {name} of {text} is taken over the samples in each period, whose number is not "
            f"in the file. Export the {wanted}, or give kind if each period has one sample.",
            ("kind",),
        )
    if unit.base == "count" and trace.unit:
        return series
    series.reading["unit"] = text
    return replace(series, unit=unit, kind="amount" if unit.dimension == AMOUNT else "rate")


def _graphite(targets: list[Any], trace: Trace) -> Series:
    names = [str(each["target"]) for each in targets]
    index = choose(names, trace.column, "column", "series")
    values, times = zip(*targets[index]["datapoints"], strict=True)
    return _pairs("graphite", names[index], times, values, trace)


def _rrdtool(meta: Any, rows: list[Any], trace: Trace) -> Series:
    names = list(map(str, meta["legend"]))
    index = choose(names, trace.column, "column", "series")
    times = [meta["start"] + row * meta["step"] for row in range(len(rows))]
    series = _pairs(
        "rrdtool", names[index], times, [row[index - len(names)] for row in rows], trace
    )
    return series if trace.unit else replace(series, kind="rate")


def _records(rows: list[Any], trace: Trace) -> Series:
    """A list of numbers, of rows, or of objects."""
    if isinstance(rows[0], dict):
        fields = {name: [row.get(name) for row in rows] for name in list(rows[0])[:50]}
        named = [(name, _cells(values)) for name, values in fields.items()]
    else:
        parts = zip(*rows, strict=True) if isinstance(rows[0], list) else [rows]
        named = [("", _cells(values)) for values in parts]
    columns = [
        Column(name, cell_type(next(filter(None, cells), "")), cells) for name, cells in named
    ]
    return series_of(
        Table("json", columns, Places()), trace.model_copy(update={"decimal_mark": "."})
    )
