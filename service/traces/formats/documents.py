"""JSON in one document or several, and which tool wrote it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import orjson

from fluidq.service.traces.formats import cloudwatch, grafana, iperf, prometheus, records, rrdtool
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.series import Export, Series

JSON = re.compile(rb'\s*(\{|\[\s*([\[{"\]]|(-?[\d.eE+-]+|null)\s*,))')
_SPACE = re.compile(r"\s*")
_KNOWN = (
    "Send a range query of Prometheus, an export of CloudWatch, Grafana, InfluxDB, Graphite, "
    'rrdtool or iperf3, a table, or a request such as {"trace": {"values": [...]}}.'
)


def read_json(content: bytes, reading: Reading) -> Export:
    with _expecting_known_form():
        rest, points = prometheus.without_points(content)
        values = rest.count(b",") + 8 * (rest.count(b"{") + rest.count(b"["))
        reading.limits.check("max_values", values // 8, "values", "Send it as CSV", reading.at)
        export = _recognised(_documents(rest), points, reading)

    def load(column: int, group: int | None, reading: Reading) -> Series:
        with _expecting_known_form():
            return export.load(column, group, reading)

    return replace(export, load=load)


@contextmanager
def _expecting_known_form() -> Iterator[None]:
    """The readers take a document's form on trust."""
    try:
        yield
    except json.JSONDecodeError as error:
        detail = f"Line {error.lineno}: the JSON is broken at column {error.colno}. {_KNOWN}"
        raise TraceError(detail, line=error.lineno) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        detail = f"This JSON is empty, or in no form that is known. {_KNOWN}"
        raise TraceError(detail) from None


def _documents(content: bytes) -> list[Any]:
    """Pages that were joined, or a document on each line, follow one another."""
    with suppress(orjson.JSONDecodeError):
        return [orjson.loads(content)]
    text, decoder, documents = content.decode(errors="replace").strip(), json.JSONDecoder(), []
    at = 0
    while at < len(text):
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
        at = space.end() if (space := _SPACE.match(text, at)) else at
    return documents


def _recognised(documents: list[Any], points: list[memoryview], reading: Reading) -> Export:
    if len(documents) == 1 and isinstance(documents[0], list):
        documents = documents[0]
    first = documents[0]
    if not isinstance(first, dict):
        return records.read_records(documents, reading)
    if "intervals" in first or (first.keys() == {"event", "data"}):
        return iperf.read_json(documents, reading)
    if "Datapoints" in first:
        return cloudwatch.read_statistics(documents, reading)
    if "MetricDataResults" in first:
        return cloudwatch.read_metric_data(documents, reading)
    if "datapoints" in first:
        return records.read_graphite(documents, reading)
    if "legend" in _inner(first, "meta"):
        return rrdtool.read_json(first, reading)
    if "errorType" in first or "resultType" in first or "result" in _inner(first, "data"):
        return prometheus.read_reply(documents, points, reading)
    if {"metric", "values"} <= first.keys() or "metric" in next(iter(_inner(first, "result")), ()):
        replies = documents if "result" in first else [{"result": documents}]
        return prometheus.read_reply(replies, points, reading)
    if first.keys() == {"type", "data", "metric"}:
        return records.read_k6(documents, reading)
    if isinstance(first.get("results"), list):
        return records.read_influx(first, reading)
    if frames := list(grafana.frames_in(documents)):
        return grafana.read_frames(frames, reading)
    if len(documents) > 1:
        return records.read_records(documents, reading)
    # An API's reply holds its records, or its columns, as lists.
    lists = {key: value for key, value in first.items() if isinstance(value, list) and value}
    if len(lists) == 1:
        return records.read_records(lists.popitem()[1], reading)
    return records.read_columns("json", lists, reading)


def _inner(document: dict[str, Any], key: str) -> Any:
    return value if isinstance(value := document.get(key), dict | list) else ()
