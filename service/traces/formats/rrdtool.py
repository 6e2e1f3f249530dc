"""What rrdtool prints for fetch, xport and dump, and MRTG's log. A stamp ends its interval."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from fluidq.service.traces.formats.delimited import read_delimited
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.series import Export, Name, Series, listed_series
from fluidq.service.traces.tables.export import export_of

XML = re.compile(rb"\A\s*(?:<[?!][^>]*>\s*)*+<(?:xport|rrd)>")
FETCHED = re.compile(rb"^ *(\d{9,10}): +(?=\S)", re.MULTILINE)
MRTG = re.compile(rb"\A\d{10} \d+ \d+\n\d{10}(?: \d+){4}\n")


def read_fetched(content: bytes, reading: Reading) -> Export:
    return _table("rrdtool", FETCHED.sub(rb"\1 ", content), reading)


def read_mrtg(content: bytes, reading: Reading) -> Export:
    """The first line holds the counters' last readings, and no rates."""
    return _table("mrtg", b"time in out max_in max_out" + content[content.index(b"\n") :], reading)


def read_json(document: Any, reading: Reading) -> Export:
    meta = document["meta"]
    return _export(meta["legend"], meta["start"], meta["step"], document["data"])


def read_xml(content: bytes, reading: Reading) -> Export:
    if b"<!ENTITY" in content:
        raise TraceError("This XML defines entities, which rrdtool's does not. Export it again.")
    reading.limits.check("max_values", content.count(b"<"), "XML tags", "Export less", reading.at)
    try:
        root = ElementTree.fromstring(content.decode(errors="replace").lstrip())
        return _dump(root, reading) if root.tag == "rrd" else _xport(root)
    except ElementTree.ParseError as error:
        line = error.position[0]
        raise TraceError(f"Line {line}: the XML is broken. Export it again.", line=line) from None
    except (LookupError, ValueError, ArithmeticError):
        detail = (
            "This XML lacks the step, the times or the rows that rrdtool writes. Export it again."
        )
        raise TraceError(detail) from None


def _xport(root: ElementTree.Element) -> Export:
    names = [entry.text or "" for entry in root.iterfind("meta/legend/entry")]
    start, step = (int(root.findtext(f"meta/{name}", "")) for name in ("start", "step"))
    return _export(names, start, step, _rows(root, "data/row"))


def _dump(root: ElementTree.Element, reading: Reading) -> Export:
    """The finest archive of averages. The coarser ones reach further back, but hide the peaks."""
    archives = [
        each for each in root.iterfind("rra") if each.findtext("cf", "").strip() == "AVERAGE"
    ]
    if not archives:
        raise TraceError("This database keeps no averages. Send what rrdtool xport prints.")
    finest = min(archives, key=lambda each: int(each.findtext("pdp_per_row", "")))
    step = int(root.findtext("step", "")) * int(finest.findtext("pdp_per_row", ""))
    rows, last = _rows(finest, "database/row"), int(root.findtext("lastupdate", "")) // step * step
    reading.notes["archive"] = f"averages of {step} s"
    names = [name.text or "" for name in root.iterfind("ds/name")]
    return _export(names, last - (len(rows) - 1) * step, step, rows)


def _rows(parent: ElementTree.Element, path: str) -> list[list[str | None]]:
    return [[cell.text for cell in row] for row in parent.iterfind(path)]


def _export(names: Sequence[Any], start: int, step: int, rows: Sequence[Sequence[Any]]) -> Export:
    """A row may begin with its time."""
    if not 0 < step < 1e10 > abs(start) or not {*map(len, rows)} <= {len(names), len(names) + 1}:
        raise ValueError
    times = [row[0] if len(row) > len(names) else start + i * step for i, row in enumerate(rows)]

    def load(index: int, reading: Reading) -> Series:
        series = listed_series(times, [row[index - len(names)] for row in rows], reading)
        return replace(series, stamps_end=True, kind=None if reading.trace.unit else "rate")

    return Export.of("rrdtool", [Name(str(name).strip()) for name in names], load)


def _table(format: str, content: bytes, reading: Reading) -> Export:
    table = replace(read_delimited(content, reading), format=format)
    return export_of(table, reading, kind=None if reading.trace.unit else "rate", stamps_end=True)
