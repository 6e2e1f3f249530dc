"""Tells a file's format from its first bytes, and hands it to that format's reader."""

import io
import json
import zipfile
import zlib
from codecs import BOM_UTF8

import numpy as np

from fluidq.service.traces.formats import access_log, captures, delimited, documents, iperf, rrdtool
from fluidq.service.traces.formats.listed_values import read_values
from fluidq.service.traces.formats.unread import refuse_binary, refuse_text
from fluidq.service.traces.formats.workbook import read_workbook
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.series import Export
from fluidq.service.traces.tables.export import export_of
from fluidq.service.traces.tables.table import HEAD_ROWS

_HEAD_BYTES = 16_384
_TEXT_READERS = (
    (rrdtool.XML, rrdtool.read_xml),
    (iperf.INTERVAL, iperf.read_text),
    (access_log.LINE, access_log.read_log),
    (rrdtool.FETCHED, rrdtool.read_fetched),
    (rrdtool.MRTG, rrdtool.read_mrtg),
)


def read_export(file: bytes | None, reading: Reading) -> Export:
    """`file` is the trace's, unpacked."""
    if file is not None:
        return _read_file(file, reading)
    if reading.trace.text is not None:
        return _read_text(reading.trace.text.encode(errors="replace"), reading)
    return read_values(reading)


def _read_file(content: bytes, reading: Reading) -> Export:
    if content.startswith(b"PK\3\4"):
        if (member := _only_member(content, reading)) is None:
            return export_of(read_workbook(content, reading), reading)
        content = member
    if captures.is_capture(content):
        return captures.read_capture(content, reading)
    refuse_binary(content)
    encoding: str = json.detect_encoding(content)
    if encoding != "utf-8" or not content.isascii():
        try:
            content = content.decode(encoding).encode()
        except UnicodeError:
            # Digits and separators are the same in every such code page; only headings may suffer.
            content = content.decode(encoding := "windows-1252", "replace").encode()
    reading.notes["encoding"] = encoding.removesuffix("-sig")
    return _read_text(content, reading)


def _only_member(content: bytes, reading: Reading) -> bytes | None:
    """The one file in a zip archive, or None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = [each for each in archive.infolist() if not each.is_dir()]
            files = [each for each in files if not each.filename.startswith("__MACOSX/")]
            size = sum(each.file_size for each in files)
            what = "bytes once unpacked"
            reading.limits.check("max_body_bytes", size, what, "Send it as CSV", None)
            if "[Content_Types].xml" in archive.namelist():
                return None
            if len(files) == 1:
                return archive.read(files[0])
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError):
        raise TraceError("This zip archive or workbook is damaged. Send it again.") from None
    refuse_binary(content)
    raise TraceError("This archive is neither an .xlsx workbook nor one file. Send CSV or .xlsx.")


def _read_text(content: bytes, reading: Reading) -> Export:
    """`content` is in UTF-8."""
    content = content.removeprefix(BOM_UTF8).removeprefix(BOM_UTF8).rstrip(b"\x1a\0")
    if b"\0" in content:
        raise TraceError("This is not text. Send CSV or .xlsx, with the file itself as the body.")
    if documents.JSON.match(content):
        return documents.read_json(content, reading)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n"))
    reading.check_rows(int(lines) - HEAD_ROWS, "or more rows")
    head = content[:_HEAD_BYTES]
    for pattern, read in _TEXT_READERS:
        if pattern.search(head):
            return read(content, reading)
    refuse_text(head)
    return export_of(delimited.read_delimited(content, reading), reading)
