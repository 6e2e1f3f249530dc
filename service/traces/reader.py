"""Recognises the format of a trace, and reads it."""

import io
import json
import zipfile
import zlib
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import Location
from fluidq.schemas.quantities import Quantity
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import AMOUNT, RATE, Unit
from fluidq.service.traces.columns import series_of
from fluidq.service.traces.delimited import read_delimited
from fluidq.service.traces.exports import is_json, read_iperf_text, read_json
from fluidq.service.traces.faults import Places, TraceError
from fluidq.service.traces.samples import Samples, samples_of
from fluidq.service.traces.series import Series
from fluidq.service.traces.stamps import number_stamps, read_stamps
from fluidq.service.traces.table import HEAD_ROWS
from fluidq.service.traces.workbook import read_workbook

_FEWER = "Send a part of the trace, or longer intervals"
_CAPTURES = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n")
_NOT_TABLES = {
    (b"\xd0\xcf\x11\xe0",): "This is an old .xls workbook. Save it as .xlsx or CSV.",
    _CAPTURES: "This is a packet capture. List it first: "
    "tshark -r FILE -T fields -e frame.time_epoch -e frame.len",
    (b"RRD\0",): "This is rrdtool's own database. Send what rrdtool fetch prints.",
}


def read_trace(
    trace: Trace, file: bytes | None, time_unit: float, limits: Limits, at: Location
) -> Samples:
    """`file` is `trace.file` unpacked. A plain interval or rate is in `time_unit` seconds."""
    contents = next(name for name in ("values", "text", "file") if getattr(trace, name) is not None)
    try:
        with np.errstate(all="ignore"):
            if file is not None:
                series = _read_file(file, trace, limits)
            elif trace.text is not None:
                series = _read_text(trace.text, trace, limits)
            else:
                series = _read_values(trace)
            limits.check("max_trace_rows", len(series.values), "rows", _FEWER, (*at, contents))
            return samples_of(series, trace, time_unit, limits, at)
    except TraceError as error:
        raise error.problem(at, contents) from None


def _read_file(content: bytes, trace: Trace, limits: Limits) -> Series:
    if content.startswith(b"PK\3\4"):
        if (member := _only_member(content, limits)) is None:
            return series_of(read_workbook(content, trace, limits), trace)
        content = member
    for starts, detail in _NOT_TABLES.items():
        if content.startswith(starts):
            raise TraceError(detail)
    encoding: str = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Digits and separators are the same in every such code page; only headings may suffer.
        text = content.decode(encoding := "windows-1252", "replace")
    series = _read_text(text, trace, limits)
    series.reading["encoding"] = encoding.removesuffix("-sig")
    return series


def _only_member(content: bytes, limits: Limits) -> bytes | None:
    """The one file in a zip archive, or None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = [each for each in archive.infolist() if not each.is_dir()]
            files = [each for each in files if not each.filename.startswith("__MACOSX/")]
            size = sum(each.file_size for each in files)
            limits.check("max_body_bytes", size, "bytes once unpacked", "Send it as CSV", None)
            if "[Content_Types].xml" in archive.namelist():
                return None
            if len(files) == 1:
                return archive.read(files[0])
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError):
        raise TraceError("This zip archive or workbook is damaged. Send it again.") from None
    raise TraceError("This archive is neither an .xlsx workbook nor one file. Send CSV or .xlsx.")


def _read_text(text: str, trace: Trace, limits: Limits) -> Series:
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise TraceError("This is not text. Send CSV or .xlsx, with the file itself as the body.")
    if is_json(text):
        return read_json(text, trace)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check("max_trace_rows", text.count("\n") - HEAD_ROWS, "or more rows", _FEWER, None)
    return read_iperf_text(text) or series_of(read_delimited(text, trace), trace)


def _read_values(trace: Trace) -> Series:
    given, places = trace.values or [], Places(field="values")
    series = Series("values", np.array(given, float), places, written=given)
    if Quantity in set(map(type, given)):
        series = _with_units(series, given)
    if not trace.times:
        return series
    if isinstance(trace.times[0], str):
        cells = [str(cell).replace("\0", " ") for cell in trace.times]
        return replace(series, stamps=read_stamps(cells, Places(field="times"), trace))
    seconds = [float(each.exact) if isinstance(each, Quantity) else each for each in trace.times]
    return replace(series, stamps=number_stamps(np.array(seconds, float)))


def _with_units(series: Series, given: list[float | None]) -> Series:
    first = next(each.unit for each in given if isinstance(each, Quantity))
    for row, each in enumerate(given):
        unit = each.unit if isinstance(each, Quantity) else None
        fits = unit and (unit.dimension, unit.base) == (first.dimension, first.base)
        if each and not (fits and first.dimension in (AMOUNT, RATE)):
            raise series.places.fault(row, "Give every value a unit of one kind of amount or rate.")
    values = [float(each.exact) if isinstance(each, Quantity) else each for each in given]
    unit = Unit(first.dimension, Fraction(1), first.base)
    return replace(
        series, values=np.array(values, float), unit=unit, reading={"unit": "in each cell"}
    )
