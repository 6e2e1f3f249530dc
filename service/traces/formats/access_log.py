"""A web server's access log in the common or the combined format: each response's time and size."""

import re

import numpy as np

from fluidq.schemas.units import read_unit
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.dates import read_stamps
from fluidq.service.traces.reading import Places, Reading
from fluidq.service.traces.series import Export, Series

_ENTRY = (
    rb"[^\[\n]*+\[(\d\d/\w{3}/\d{4}:[^\]\n]{8,20}|[\dT:+-]{19,25})\] "
    rb'"(?:[^"\\\n]++|\\.)*+" \d{3} (\d{1,15}|-)'
)
LINE = re.compile(rb"^" + _ENTRY, re.MULTILINE)
_ANY_LINE = re.compile(rb"^(?:" + _ENTRY + rb"|(?=([^\n])))?[^\n]*+", re.MULTILINE)


def read_log(content: bytes, reading: Reading) -> Export:
    times, sizes, others = (
        Cells.split(b"\n".join(part), b"\n")
        for part in zip(*_ANY_LINE.findall(content), strict=True)
    )
    places, why = Places(lambda row: row + 1), "This is no entry of an access log. Remove it."
    reading.reject(np.flatnonzero(others.ends > others.starts), places, lambda _: why)
    values = np.full(len(sizes), np.nan)
    for shape in sizes.shapes:
        # A response with no body has the size "-", which has no digits and spells 0.
        values[shape.rows] = shape.number((0, len(shape.text))) if shape.text else np.nan
    reading.notes["unit"] = unit = "req" if reading.trace.count_rows else "B"
    series = Series(
        values, read_stamps(times, reading), places, kind="events", unit=read_unit(unit)
    )
    return Export.single("access log", series)
