"""The exports of particular tools, and what is asked where a file leaves a choice."""

import gzip
import io
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from tests.service.traces.exports import request
from tests.support.operations import ask, pointers, refusal

RATES = [8.0, 24.0, 16.0, 40.0]
EPOCH = 1742252400
IPERF = """Connecting to host a, port 5201
[ ID] Interval           Transfer     Bitrate         Retr
[  5]   0.00-1.00   sec  1.00 Bytes  8.00 bits/sec    0
[  5]   1.00-2.00   sec  3.00 Bytes  0.024 Kbits/sec    0
[  5]   2.00-3.00   sec  2.00 Bytes  16.0 bits/sec    0
[  5]   3.00-4.00   sec  5.00 Bytes  40.0 bits/sec    0
- - - - - - - - - - - - -
[  5]   0.00-4.00   sec  11.0 Bytes  22.0 bits/sec    0   sender
"""


def lines(header, *rows):
    return "\n".join([header, *rows])


def stamped(cells, header="time,load (bit/s)"):
    return lines(header, *(f"{EPOCH + i},{cell}" for i, cell in enumerate(cells)))


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("trace.csv", content)
    return file.getvalue()


SHEET = [["Uplink"], [], ["time", "load (bit/s)"]]
SHEET += [
    [datetime(2025, 3, 17, 23, 59, 58) + timedelta(seconds=i), x] for i, x in enumerate(RATES)
]
COUNTED = [0, 1, 4, 6, 11]
PROMETHEUS = {
    "metric": {"__name__": "node_network_receive_bytes_total"},
    "values": [[EPOCH + i, str(x)] for i, x in enumerate(COUNTED)],
}
METRIC = {"Id": "m1", "Timestamps": [EPOCH + i for i in range(4)], "Values": RATES}
WIRESHARK = lines(
    '"No.","Time","Source","Length"',
    *(f'"{i + 1}","{t}","10.0.0.1","{n}"' for i, (t, n) in enumerate([(0.1, 1), (1.2, 2)])),
    '"3","1.9","10.0.0.2","1"',
    '"4","2.1","10.0.0.1","2"',
    '"5","3.5","10.0.0.1","5"',
)
AS_RATES = {"unit": "bit/s"}
FILES = {
    "xlsx": (workbook(notes=[["by ops"]], load=[*SHEET, ["Total", 88]]), {}),
    "gzip": (gzip.compress(stamped(RATES).encode()), {}),
    "zip": (zipped(stamped(RATES)), {}),
    "iperf3 as text": (IPERF, {}),
    "a Prometheus counter": ({"data": {"result": [PROMETHEUS]}}, {}),
    "CloudWatch's metric data": ({"MetricDataResults": [METRIC]}, AS_RATES),
    "Graphite": (
        [{"target": "a", "datapoints": [[x, EPOCH + i] for i, x in enumerate(RATES)]}],
        AS_RATES,
    ),
    "rrdtool xport": (
        {"meta": {"start": EPOCH, "step": 1, "legend": ["in"]}, "data": [[x] for x in RATES]},
        AS_RATES,
    ),
    "records": ([{"t": EPOCH + i, "bps": x} for i, x in enumerate(RATES)], {}),
    "a 64-bit counter that wraps": (
        stamped([(2**64 - 3 + x) % 2**64 for x in COUNTED], "time,ifHCInOctets"),
        {"kind": "counter", "unit": "B"},
    ),
    "Wireshark": (WIRESHARK, {"kind": "events", "unit": "B", "interval": "1 s"}),
    "date and time apart": (
        lines("date;time;B", *(f"17.03.2025;23:00:0{i};{x / 8:g}" for i, x in enumerate(RATES))),
        {"unit": "B"},
    ),
    "times of day past midnight": (
        lines("time bps", "23:59:58 8", "23:59:59 24", "00:00:00 16", "00:00:01 40"),
        {},
    ),
    "a heading in capitals": (stamped(RATES, "TIME,LOAD (BIT/S)"), {}),
    "a column of words": (stamped([f"{x:g},checked" for x in RATES], "time,bps,note"), {}),
}


@pytest.mark.parametrize(("content", "options"), FILES.values(), ids=FILES)
def test_a_format_is_recognised(content, options):
    answer = ask("trace", request(content, **options))
    assert answer["series"]["rates"] == pytest.approx(RATES)
    assert (answer["interval"], answer["warnings"]) == (1, [])
    assert answer["units"] == {"amount": "bit", "time": "s"}


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d.%m.%y", "%Y%m%d"])
def test_a_date_needs_no_time_of_day(spelling):
    days = (datetime(2025, 3, 30) + timedelta(days=i) for i in range(4))
    text = lines("date,kW", *(f"{day.strftime(spelling)},1" for day in days))
    assert ask("trace", request(text))["interval"] == 86400


def test_a_reset_of_a_counter_is_a_gap():
    text = stamped([500, 501, 504, 2, 4, 9], "time,octets")
    answer = ask("trace", request(text, kind="counter", unit="B"))
    assert answer["series"]["rates"] == RATES
    assert "reset" in answer["warnings"][0]["detail"]


def test_a_slightly_negative_value_is_zero():
    answer = ask("trace", request(stamped([100, -0.5, 50])))
    assert answer["series"]["rates"] == [100, 0, 50]
    assert answer["warnings"][0]["code"] == "negative_values"
    assert refusal("trace", request(stamped([100, -5, 50]))).line == 3


QUESTIONS = {
    "date_order": (lines("day,kW", "01/02/2025,1", "01/03/2025,2"), ["day_first", "month_first"]),
    "decimal_mark": (stamped(['"1,234"', '"2,500"']), [".", ","]),
    "column": (stamped(["1,2", "3,4"], "time,in (bps),out (bps)"), ["in (bps)", "out (bps)"]),
    "kind": (stamped([1, 5, 7, 9, 14, 20], "time,bytes"), ["amount", "counter"]),
    "sheet": (workbook(north=SHEET, south=SHEET), ["north", "south"]),
}


@pytest.mark.parametrize("field", QUESTIONS)
def test_a_choice_is_asked_for_and_each_answer_is_taken(field):
    content, choices = QUESTIONS[field]
    problem = refusal("trace", request(content))
    assert (pointers(problem), problem.choices) == ([f"/trace/{field}"], choices)
    first, second = (ask("trace", request(content, **{field: each})) for each in choices)
    assert first != second


@pytest.mark.parametrize(
    ("name", "options", "mean_rate", "amount"),
    [
        ("rx_bytes", {"kind": "counter"}, 8 * 4, "bit"),
        ("rx_bytes", {"kind": "amount"}, 8 * 6, "bit"),
        ("rx_bytes", {"kind": "events", "interval": "1 s"}, 8 * 6, "bit"),
        ("rx_kbps", {"kind": "rate"}, 6000, "bit"),
        ("rx_bytes", {"unit": "kbit/s"}, 6000, "bit"),
        ("rx_bytes", {"kind": "rate"}, 6, None),
    ],
)
def test_the_unit_in_a_name_holds_unless_the_request_says_otherwise(
    name, options, mean_rate, amount
):
    answer = ask("trace", request(stamped([2, 6, 10], f"time,{name}"), **options))
    assert answer["mean_rate"] == pytest.approx(mean_rate)
    assert (answer["units"] or {}).get("amount") == amount


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lines("date,kW", "45733,1", "45734,2", "45735,4"), "may be days"),
        (lines("time,kW", "45733.91667,1", "45733.92014,2", "45733.92361,4"), "day numbers"),
        (b"\xd4\xc3\xb2\xa1\0\0", "no packets"),
        (b"\xd0\xcf\x11\xe0\0\0", ".xlsx or CSV"),
        (workbook(load=SHEET)[:-40], "damaged"),
        ("time,load", "No numbers"),
        ({"status": "error"}, "no form that is known"),
    ],
    ids=["days", "parts of days", "pcap", "xls", "cut workbook", "no rows", "other JSON"],
)
def test_a_refusal_names_the_cause(content, words):
    assert words in refusal("trace", request(content)).detail


@pytest.mark.parametrize(
    ("request_", "limits", "words"),
    [
        (request(stamped([1] * 1000)), {"max_trace_rows": 500}, "rows"),
        (request("0 1\n1e9 1", kind="events", interval=1e-6), {}, "bins"),
        (request(gzip.compress(bytes(10**6))), {"max_body_bytes": 10**5}, "unpacked"),
        (request(zipped(bytes(10**6))), {"max_body_bytes": 10**5}, "unpacked"),
    ],
    ids=["rows", "bins", "gzip", "zip"],
)
def test_a_limit_is_named(request_, limits, words):
    problem = refusal("trace", request_, **limits)
    assert problem.limit
    assert words in problem.detail
