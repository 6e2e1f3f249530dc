"""Formats that are known and not read: each is refused by its name, with what to export."""

import re

from fluidq.service.traces.reading import TraceError

_AS_CSV = "Export it as CSV, with a column of times and one of values"
_FROM_SUPPLIER = "Download the readings as CSV, with a time and a value on each row"
_BINARY = {
    rb"\xd0\xcf\x11\xe0": ("an old .xls workbook", "Save it as .xlsx or CSV"),
    rb"PK.{28}mimetypeapplication/vnd.oasis": ("an OpenDocument file", "Save it as .xlsx or CSV"),
    rb"RRD\0": ("rrdtool's own database", "Send what rrdtool fetch, xport or dump prints"),
    rb"\x96\xd5|\xd5\x96": ("sysstat's own data file", "Send what sadf -d FILE -- -n DEV prints"),
    rb"\x0c\xa5[\1\2]\0": ("a flow file of nfdump", "Send what nfdump -o csv prints"),
    rb"snoop\0|GMBU|XCP\0": (
        "a capture that is neither pcap nor pcapng",
        "Convert it with editcap",
    ),
    rb"PAR1": ("a Parquet file", _AS_CSV),
    rb"ARROW1": ("an Arrow file", _AS_CSV),
    rb"\x89HDF|CDF[\1\2]": ("an HDF5 or NetCDF file", _AS_CSV),
    rb"MATLAB \d": ("a MATLAB file", _AS_CSV),
    rb"SQLite format": ("an SQLite database", _AS_CSV),
    rb"%PDF": ("a PDF document", "Export the data behind it as CSV"),
    rb"\x89PNG|\xff\xd8\xff|GIF8": ("a picture", "Export the data behind the graph as CSV"),
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!": (
        "compressed with bzip2, xz, zstd, 7z or rar",
        "Send it plain, as gzip or as zip",
    ),
}
_TEXT = {
    rb"\s*<.*(naesb\.org/espi|[<:]IntervalBlock)": ("Green Button XML", _FROM_SUPPLIER),
    rb'\s*"?100"?,"?NEM12|\s*200,\w{10},.*\n300,\d{8},': ("a NEM12 meter file", _FROM_SUPPLIER),
    rb'\s*"?100"?,"?NEM13': ("a NEM13 meter file", _FROM_SUPPLIER),
    rb"\s*(UNA:\+|UNB\+)": ("an EDIFACT message, such as MSCONS", _FROM_SUPPLIER),
    rb"\s*<.*<testResults": ("JMeter's XML", "Save the results as CSV"),
    rb"(?i:\s*<(!doctype html|html|table))": ("a web page in HTML", _AS_CSV),
    rb"\s*<(\?xml|!DOCTYPE|\w+[^<>]*>\s*<)": ("XML of a kind that is not read", _AS_CSV),
    rb"# (HELP|TYPE) [\w:]+ ": (
        "one scrape of Prometheus, which has a single value of each metric",
        "Send the JSON of /api/v1/query_range",
    ),
    rb"\w+(,\w+=[^\s,]+)* \w+=[-\d][^\n]* \d{10,19}\n": ("InfluxDB's line protocol", _AS_CSV),
}


def refuse_binary(content: bytes) -> None:
    _refuse(_BINARY, content)


def refuse_text(head: bytes) -> None:
    _refuse(_TEXT, head)


def _refuse(formats: dict[bytes, tuple[str, str]], content: bytes) -> None:
    for pattern, (name, remedy) in formats.items():
        if re.match(pattern, content, re.DOTALL):
            raise TraceError(f"This is {name}. {remedy}.")
