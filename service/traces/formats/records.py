"""JSON that is a table or nearly: lists of numbers, rows or objects, InfluxDB's and Graphite's."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.numbers import POINT
from fluidq.service.traces.reading import Places, Reading
from fluidq.service.traces.series import Export, Name, Series, listed_series
from fluidq.service.traces.tables.export import export_of
from fluidq.service.traces.tables.table import Column, Table

_MOST_KEYS = 1000


def read_columns(format: str, columns: Mapping[Any, Sequence[Any]], reading: Reading) -> Export:
    """A column whose key is no text has no heading."""
    (rows,) = set(map(len, columns.values()))
    reading.check_rows(rows)
    typed = [
        Column.of(key if isinstance(key, str) else "", Cells.of(cells))
        for key, cells in columns.items()
    ]
    return export_of(Table(format, typed, Places(), POINT), reading)


def read_records(rows: Sequence[Any], reading: Reading, format: str = "json") -> Export:
    if not isinstance(rows[0], dict):
        parts = zip(*rows, strict=True) if isinstance(rows[0], list) else [rows]
        return read_columns(format, dict(enumerate(parts)), reading)
    if any(isinstance(value, dict) for value in rows[0].values()):
        rows = [dict(_flat(row)) for row in rows]
    keys = list(dict.fromkeys(key for row in rows[:100] for key in row))[:_MOST_KEYS]
    reading.limits.check("max_cells", len(keys) * len(rows), "cells", "Send fewer", reading.at)
    return read_columns(format, {key: [row.get(key) for row in rows] for key in keys}, reading)


def read_k6(lines: Sequence[Any], reading: Reading) -> Export:
    """k6 writes a point for each request and metric, among lines that declare the metrics."""
    points = [line for line in lines if line["type"] == "Point"]
    columns = {key: [each["data"][key] for each in points] for key in ("time", "value")}
    return read_columns("k6", columns | {"metric": [each["metric"] for each in points]}, reading)


def read_influx(document: Any, reading: Reading) -> Export:
    results = document["results"]
    if any(result.get("partial") for result in results):
        reading.warn("partial_data", "InfluxDB says that this result is partial. Query less.")
    rows = [
        {
            "name": series.get("name"),
            **series.get("tags", {}),
            **dict(zip(series["columns"], row, strict=True)),
        }
        for result in results
        for series in result["series"]
        for row in series["values"]
    ]
    return read_records(rows, reading, "influxdb")


def read_graphite(targets: Sequence[Any], _: Reading) -> Export:
    def load(index: int, reading: Reading) -> Series:
        points = targets[index]["datapoints"]
        return listed_series([time for _, time in points], [value for value, _ in points], reading)

    return Export.of("graphite", [Name(str(each["target"])) for each in targets], load)


def _flat(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and not prefix:
            yield from _flat(value, f"{key}.")
        elif not isinstance(value, dict | list):
            yield prefix + key, value
