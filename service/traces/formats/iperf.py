"""iperf3's text, --json and --json-stream. Runs follow one another; directions are series."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fluidq.schemas.units import read_unit
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.dates import read_stamps
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.series import Export, Name, Series
from fluidq.service.traces.stamps import Stamps

_FIGURE = rb"(\d{1,9}(?:\.\d+)?)"
INTERVAL = re.compile(
    rb"^([^\[\n]{0,60})\[ *(\d+|SUM)\](?:\[([TR]X-[CS])\])? +%b- *%b +sec +[\d.]+ \w?Bytes +"
    rb"%b ([KMGT]?(?:bit|Byte)s/sec)(.*)" % ((_FIGURE,) * 3),
    re.MULTILINE,
)
# The JSON's keys for the two directions, and the text's tags at the client and at the server.
_DIRECTIONS = {"sum": ("TX-C", "RX-S"), "sum_bidir_reverse": ("RX-C", "TX-S")}


@dataclass
class _Run:
    """By direction, each interval's start, length and rate. `began` is in seconds since 1970."""

    began: float | None = None
    intervals: dict[str, list[Sequence[float]]] = field(default_factory=lambda: defaultdict(list))


def read_text(content: bytes, reading: Reading) -> Export:
    runs: list[_Run] = []
    for lines in _text_runs(content):
        runs.append(run := _Run(_began(lines[0], reading)))
        summed = {line[2] for line in lines if line[1] == "SUM"}
        for _, stream, direction, start, end, rate, unit, _ in lines:
            if stream == "SUM" or direction not in summed:
                # iperf3 counts bytes in powers of 1,024 and bits in powers of 1,000.
                size = float(read_unit(re.sub(r"(\w)Bytes", r"\1iB", unit)).size)
                row = float(start), round(float(end) - float(start), 6), float(rate) * size
                run.intervals[direction or "sum"].append(row)
    return _export(runs, reading, has_zone=False)


def read_json(documents: Sequence[Any], reading: Reading) -> Export:
    runs: list[_Run] = []
    errors = []
    for event, data in _events(documents):
        if event == "start" or not runs:
            runs.append(
                _Run(data.get("timestamp", {}).get("timesecs") if event == "start" else None)
            )
        if event == "error":
            errors.append(str(data)[:200])
        for direction, parts in _sums(data) if event == "interval" else ():
            if not parts[0].get("omitted"):
                rate = sum(float(part["bits_per_second"]) for part in parts)
                runs[-1].intervals[direction].append(
                    (float(parts[0]["start"]), float(parts[0]["seconds"]), rate)
                )
    if errors and not any(run.intervals for run in runs):
        raise TraceError(f"iperf3 failed: {errors[0]}. Run it again.")
    if errors:
        reading.warn("partial_data", f"iperf3 ended with an error: {errors[0]}.")
    return _export(runs, reading, has_zone=True)


def _text_runs(content: bytes) -> Iterator[list[list[str]]]:
    """The lines of each run, without its summary. A run begins where a stream's time goes back."""
    lines: list[list[str]] = []
    reached: dict[str, float] = {}
    for found in INTERVAL.findall(content):
        line = [part.decode(errors="replace") for part in found]
        stream, start, end = line[1] + line[2], float(line[3]), float(line[4])
        is_back = start < reached.get(stream, 0) - 0.011
        if re.search("sender|receiver|omitted", line[7]) or (
            is_back and end > 0.95 * reached[stream] > 0 and start == 0
        ):
            continue
        if is_back or (lines and stream not in reached and start < float(lines[-1][3])):
            yield lines
            lines, reached = [], {}
        lines.append(line)
        reached[stream] = end
    if lines:
        yield lines


def _began(line: list[str], reading: Reading) -> float | None:
    """With --timestamps, a line is stamped when its interval ends."""
    stamps = read_stamps(Cells.of([line[0].strip()]), reading.branch())
    is_known = (
        stamps.has_dates and stamps.origin is not None and stamps.seconds[0] == stamps.seconds[0]
    )
    return (stamps.origin or 0) + float(stamps.seconds[0]) - float(line[4]) if is_known else None


def _events(documents: Sequence[Any]) -> Iterator[tuple[str, Any]]:
    """A whole report as the events that --json-stream would have written."""
    is_stream = any("event" in document for document in documents)
    for document in documents:
        if "event" in document:
            yield document["event"], document["data"]
        elif not is_stream:
            yield "start", document.get("start", {})
            yield from (("interval", each) for each in document["intervals"])
            yield from [("error", document["error"])] if "error" in document else ()


def _sums(interval: Any) -> list[tuple[str, list[Any]]]:
    """Older versions give both directions' sums one key. Their streams tell them apart."""
    streams = interval.get("streams", ())
    if "sum_bidir_reverse" in interval or len({each.get("sender") for each in streams}) < 2:
        return [(key, [interval[key]]) for key in _DIRECTIONS if key in interval]
    first = streams[0]["sender"]
    return [
        (key, [each for each in streams if (each["sender"] == first) == (key == "sum")])
        for key in _DIRECTIONS
    ]


def _export(runs: list[_Run], reading: Reading, *, has_zone: bool) -> Export:
    runs = [run for run in runs if run.intervals]
    if not runs:
        raise TraceError("This report of iperf3 has no intervals. Run it with -i 1 or less.")
    if len(runs) > 1:
        reading.notes["runs"] = f"{len(runs)}, one after another"
    reading.notes["unit"] = "bit/s"
    origin, end = runs[0].began, 0.0
    rows: dict[str, list[Any]] = defaultdict(list)
    for run in runs:
        shift = max(end, run.began - origin) if origin and run.began else end
        for direction, intervals in run.intervals.items():
            rows[direction].append(table := np.add(intervals, [shift, 0, 0]))
            end = max(end, table[-1, 0] + table[-1, 1])
    directions = list(rows)

    def load(index: int, _: Reading) -> Series:
        table = np.vstack(rows[directions[index]])
        if not np.isfinite(table).all():
            raise TraceError("An interval of this report lacks a figure. Run iperf3 again.")
        starts, lengths, rates = table[table[:, 1] > 0].T
        is_dated = origin is not None
        stamps = Stamps(starts, "seconds", origin, 0.0, is_dated, grain=1e-6, has_zone=has_zone)
        return Series(rates, stamps, lengths=lengths, kind="rate", unit=read_unit("bit/s"))

    return Export.of("iperf3", [Name(each, _aliases(each)) for each in directions], load)


def _aliases(direction: str) -> list[str]:
    key, tags = next(item for item in _DIRECTIONS.items() if direction in (item[0], *item[1]))
    return [key, *tags, direction[:2]]
