"""The JSON of a range query of Prometheus, or of a server that speaks its API."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fluidq.schemas.units import read_unit
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.dates import read_stamps
from fluidq.service.traces.cells.numbers import read_numbers
from fluidq.service.traces.headings import names_counter
from fluidq.service.traces.reading import Places, Reading, TraceError
from fluidq.service.traces.series import Export, Series, listed_series, names_by_labels

_POINTS = re.compile(rb'"values"\s*:\s*(?=\[\s*\[\s*\d[\d.]*\s*,\s*")')
_RANGE_QUERY = "Send the JSON of /api/v1/query_range."


def without_points(content: bytes) -> tuple[bytes, list[memoryview]]:
    """The document with a number in place of each list of points, and those lists as text.

    As Python's objects, the points of a whole fleet would take ten times the file's size.
    """
    if not re.search(rb'"(resultType|metric)"\s*:', content[:4096]):
        return content, []
    view, parts, lists, at = memoryview(content), list[bytes | memoryview](), list[memoryview](), 0
    while found := _POINTS.search(content, at):
        end = content.find(b"}", found.end())
        # Another key may follow the points in their object.
        colon = content.find(b":", found.end(), end)
        if (
            end < 0
            or (end := content.rfind(b"]", found.end(), end if colon < 0 else colon) + 1) < 1
        ):
            break
        parts += [view[at : found.end()], b"%d" % len(lists)]
        lists.append(view[found.end() : (at := end)])
    return b"".join([*parts, view[at:]]), lists


def read_reply(documents: Sequence[Any], lists: Sequence[memoryview], reading: Reading) -> Export:
    """Several replies to one query are its parts in time."""
    points: dict[str, list[Any]] = {}
    metrics = {}
    for document in documents:
        for result in _results(document, reading):
            metrics[key := str(sorted(result.get("metric", {}).items()))] = result.get("metric", {})
            points.setdefault(key, []).append(result["values"])
    keys = list(points)

    def load(index: int, reading: Reading) -> Series:
        series = _series(points[keys[index]], lists, reading)
        series, name = replace(series, never_wraps=True), str(metrics[keys[index]].get("__name__"))
        if names_counter(name):
            series = replace(series, name=name)
        if name.endswith("_bytes_total"):
            series, reading.notes["unit"] = replace(series, unit=read_unit("B")), "B"
        return replace(series, kind="counter") if name.endswith("_total") else series

    return Export.of("prometheus", names_by_labels(list(metrics.values())), load)


def _results(document: Any, reading: Reading) -> list[Any]:
    if document.get("status") == "error":
        cause = ": ".join(str(document.get(key, ""))[:200] for key in ("errorType", "error"))
        raise TraceError(f"Prometheus answered with an error ({cause}). Mend the query.")
    if (notes := document.get("warnings")) or document.get("isPartial"):
        said = str(notes[0])[:200] if notes else "isPartial"
        reading.warn("partial_data", f"Prometheus warns that the data may be incomplete: {said}")
    data = document.get("data", document)
    results: list[Any] = data["result"]
    if data.get("resultType") in ("vector", "scalar") or any("value" in each for each in results):
        raise TraceError(
            f"This is an instant query, with a single value of each series. {_RANGE_QUERY}"
        )
    if any("histograms" in each for each in results):
        raise TraceError("These are histograms. Query histogram_sum or histogram_count of them.")
    return results


def _series(parts: list[Any], lists: Sequence[memoryview], reading: Reading) -> Series:
    if not all(type(part) is int for part in parts):
        pairs = [pair for part in parts if type(part) is not int for pair in part]
        return listed_series([time for time, _ in pairs], [value for _, value in pairs], reading)
    text = b",".join(lists[part] for part in parts)
    cells = Cells.split(text.translate(None, b'[]" \t\r\n'), b",")
    if len(cells) != 2 * (text.count(b"[") - len(parts)):
        raise TraceError(f"A point of this series is no pair of a time and a value. {_RANGE_QUERY}")
    times, values = cells.take(slice(0, None, 2)), cells.take(slice(1, None, 2))
    return Series(
        read_numbers(values, Places(), reading).values, read_stamps(times, reading), written=values
    )
