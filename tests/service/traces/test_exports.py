"""The exports of particular tools, written as their makers describe them."""

import io
import json
import struct
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import pytest

from tests.service.traces.exports import (
    EPOCH,
    EPOCHS,
    LOAD,
    OTHER,
    assert_samples,
    codes,
    questions,
    read,
    refused,
    spelled,
    table,
)
from tests.service.traces.test_formats import workbook

ISO, BPS = spelled("%FT%TZ"), {"unit": "bit/s"}


def lines(*documents):
    return "\n".join(map(json.dumps, documents))


def prometheus(*series, **fields):
    result = [
        {"metric": labels, "values": [[t, str(x)] for t, x in zip(times, values, strict=True)]}
        for labels, times, values in series
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}, **fields}


def metric_data(rows, status="Complete", **fields):
    result = {"Id": "m1", "Label": "In", "Timestamps": ISO[rows], "Values": LOAD[rows]}
    return {"MetricDataResults": [result | {"StatusCode": status}], **fields}


def statistics(unit, **columns):
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    points = [{"Timestamp": t, "Unit": unit, **row} for t, row in zip(ISO, rows, strict=True)]
    return {"Label": "NetworkIn", "Datapoints": points}


def frame(values, **field):
    fields = [{"name": "Time", "type": "time"}, {"name": "Value", "type": "number", **field}]
    return {"schema": {"fields": fields}, "data": {"values": [[t * 1000 for t in EPOCHS], values]}}


def iperf_json(rates, **fields):
    sums = [{"start": 300 * i, "seconds": 300, "bits_per_second": x} for i, x in enumerate(rates)]
    return {"start": {}, "intervals": [{"sum": each} for each in sums], **fields}


def iperf_text(rates, tag="[  5]"):
    line = "{} {:6.2f}-{:<6.2f} sec  1.00 KBytes  {} bits/sec\n"
    rows = [line.format(tag, 300 * i, 300 * i + 300, x) for i, x in enumerate(rates)]
    return [*rows, line.format(tag, 0, 300 * len(rates), 1)]


XPORT = (
    '<?xml version="1.0" encoding="ISO-8859-1"?>\n<xport><meta>'
    f"<start>{EPOCH + 300}</start><step>300</step><legend><entry>in</entry></legend></meta><data>"
    + "".join(f"<row><v>{x:.10e}</v></row>" for x in LOAD)
    + "<row><v>NaN</v></row></data></xport>"
)
DUMP = (
    f'<!DOCTYPE rrd SYSTEM "rrdtool.dtd">\n<!-- Dump --><rrd><step>60</step>'
    f"<lastupdate>{EPOCHS[-1] + 420}</lastupdate><ds><name> in </name></ds>"
    "<rra><cf>MAX</cf><pdp_per_row>1</pdp_per_row><database><row><v>9</v></row></database></rra>"
    "<rra><cf>AVERAGE</cf><pdp_per_row>5</pdp_per_row><database>"
    + "".join(f"<row><v> {x} </v></row>" for x in LOAD)
    + "</database></rra></rrd>"
)
STREAM = [{"event": "interval", "data": each} for each in iperf_json(LOAD)["intervals"]]
DATED = {
    "Prometheus, indented": (json.dumps(prometheus(({}, EPOCHS, LOAD)), indent=2), BPS),
    "Prometheus in two replies": (
        lines(prometheus(({}, EPOCHS[:9], LOAD[:9])), prometheus(({}, EPOCHS[9:], LOAD[9:]))),
        BPS,
    ),
    "Prometheus with its labels last": (
        json.dumps(
            {
                "result": [
                    {
                        "values": [[t, str(x)] for t, x in zip(EPOCHS, LOAD, strict=True)],
                        "metric": {"a": "]"},
                    }
                ]
            }
        ),
        BPS,
    ),
    "CloudWatch's pages": (
        lines(metric_data(slice(20, None), "PartialData", NextToken="x"), metric_data(slice(20))),
        BPS,
    ),
    "CloudWatch's average and count": (
        statistics("Bits", Average=[60 * x for x in LOAD], SampleCount=[5] * 48),
        {},
    ),
    "Grafana's reply": ({"results": {"A": {"frames": [frame(LOAD, config={"unit": "bps"})]}}}, {}),
    "Grafana's inspector": (
        [frame(OTHER, labels={"if": "a"}), frame(LOAD, labels={"if": "b"})],
        {"series": "b", **BPS},
    ),
    "InfluxDB": (
        {
            "results": [
                {
                    "series": [
                        {
                            "name": "net",
                            "columns": ["time", "bps"],
                            "values": list(zip(ISO, LOAD, strict=True)),
                        }
                    ]
                }
            ]
        },
        {},
    ),
    "a record on each line": (
        lines(*({"ts": t, "m": {"bps": x}} for t, x in zip(ISO, LOAD, strict=True))),
        {},
    ),
    "rrdtool's xport": (XPORT, {}),
    "rrdtool's dump": (DUMP, {}),
    "MRTG": (
        f"{EPOCHS[-1] + 300} 99999 99999\n"
        + table("", np.add(EPOCHS, 300)[::-1], LOAD[::-1], "1 2 3", separator=" "),
        {"column": "in"},
    ),
    "iperf3's stream": (
        lines(
            {"event": "start", "data": {"timestamp": {"timesecs": EPOCH}}},
            *STREAM,
            {"event": "end", "data": {}},
        ),
        {},
    ),
}


@pytest.mark.parametrize(("content", "options"), DATED.values(), ids=DATED)
def test_an_export_keeps_its_clock(content, options):
    answer = read(content, **options)
    assert_samples(answer, LOAD)
    assert (answer["start"], codes(answer)) == ("2025-03-17T06:00:00+00:00", [])


@pytest.mark.parametrize(
    "content",
    [
        "".join(iperf_text(LOAD[:20]) + iperf_text(LOAD[20:])),
        "".join(iperf_text(LOAD[:20]) + iperf_text(LOAD[20:], "[  7]")),
        lines(iperf_json(LOAD[:20]), iperf_json(LOAD[20:])),
    ],
    ids=["text", "another stream", "json"],
)
def test_two_runs_of_iperf3_follow_one_another(content):
    assert_samples(read(content), LOAD)


def test_iperf3_in_both_directions_with_its_stamps():
    rows = zip(
        spelled("%c ", later=5),
        iperf_text(OTHER, "[  5][TX-C]"),
        iperf_text(LOAD, "[  7][RX-C]"),
        strict=False,
    )
    text = "".join(stamp + sent + stamp + received for stamp, sent, received in rows)
    assert questions(text) == {"column": ["TX-C", "RX-C"]}
    assert_samples(answer := read(text, column="sum_bidir_reverse"), LOAD)
    assert answer["start"] == "2025-03-17T06:00:00"


def test_a_series_of_prometheus_goes_by_any_of_its_labels():
    reply = prometheus(
        ({"job": "n", "device": "lo"}, EPOCHS, OTHER),
        ({"job": "n", "device": "eth0"}, EPOCHS, LOAD),
    )
    assert questions(reply, **BPS) == {"column": ["lo", "eth0"]}
    for name in ("eth0", '{device="eth0"}', "1"):
        assert_samples(read(reply, series=name, **BPS), LOAD)


def test_a_stale_point_is_a_gap():
    answer = read(prometheus(({}, EPOCHS, [*LOAD[:5], "NaN", *LOAD[6:]])), **BPS)
    assert_samples(answer, LOAD[:5] + LOAD[6:])


def test_a_counter_of_prometheus_never_wraps():
    readings = (2**32 - 1000 + 300 * np.arange(48)) % 2**32
    assert codes(read(prometheus(({"__name__": "a_total"}, EPOCHS, readings)))) == ["gaps"]


@pytest.mark.parametrize(
    "content",
    [
        prometheus(({}, EPOCHS, LOAD), warnings=["store is down"]),
        metric_data(slice(None), "PartialData"),
        metric_data(slice(None), NextToken="x"),
        iperf_json(LOAD, error="interrupt"),
        table("Id,m1\nStatusCode,PartialData\nLabel,In", ISO, LOAD),
    ],
    ids=["Prometheus", "CloudWatch", "a next page", "iperf3", "CloudWatch's console"],
)
def test_an_export_that_says_it_is_incomplete(content):
    assert codes(read(content, **BPS)) == ["partial_data"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"status": "error", "errorType": "bad_data", "error": "parse error"}, "parse error"),
        (prometheus(), "empty"),
        ({"data": {"resultType": "vector", "result": [{"value": [1, "2"]}]}}, "query_range"),
        (statistics("Bytes", ExtendedStatistics=[{"p99": 5}] * 48), "Export the Sum"),
        (statistics("Bytes", Average=LOAD), "Export the Sum"),
        (statistics("Percent", Average=OTHER), "capacity"),
        (iperf_json([], error="unable to connect"), "unable to connect"),
        ('<feed xmlns:espi="http://naesb.org/espi"><entry/></feed>', "Green Button"),
        ("100,NEM12,202503170000,A,B\n200,1234567890,E1,E1,E1,N1,M,kWh,30,\n", "NEM12"),
        ("UNA:+.? 'UNB+UNOC:3+1'UNH+1+MSCONS'", "MSCONS"),
        ("# HELP a_total Bytes.\na_total 5\n", "query_range"),
        ('<!DOCTYPE rrd [<!ENTITY a "b">]><rrd>&a;</rrd>', "XML"),
        (b"PAR1\0\0", "Parquet"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 20 else "",
)
def test_what_is_not_read_is_named(content, words):
    assert words in refused(content).detail


ARRIVALS = [(0.25, 1500), (0.5, 60), (1.25, 576), (3.0, 1500), (3.5, 40)]
BYTES_BY_SECOND, COUNTS_BY_SECOND = [1560, 576, 1500, 40], [2, 1, 1, 1]


def pcap(order="<", parts=10**6, arrivals=ARRIVALS):
    magic = 0xA1B2C3D4 if parts == 10**6 else 0xA1B23C4D
    records = (
        struct.pack(f"{order}4I", EPOCH + int(t), int(t % 1 * parts), min(size, 54), size)
        + bytes(min(size, 54))
        for t, size in arrivals
    )
    return struct.pack(f"{order}IHH4I", magic, 2, 4, 0, 0, 54, 1) + b"".join(records)


def pcapng(order="<", interfaces=((b"eth0", 6),), arrivals=ARRIVALS):
    def block(kind, body):
        size = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + size + body + size

    blocks = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))]
    for name, power in interfaces:
        blocks.append(
            block(1, struct.pack(f"{order}HHIHH4sHHB3xI", 1, 0, 0, 2, 4, name, 9, 1, power, 0))
        )
    for t, size in arrivals:
        for port, (_, power) in enumerate(interfaces):
            stamp = int((EPOCH + t) * 4) * (2 ** (power - 128) if power > 127 else 10**power) // 4
            blocks.append(
                block(6, struct.pack(f"{order}5I16x", port, *divmod(stamp, 2**32), 14, size))
            )
    return b"".join([*blocks, block(5, bytes(12))])


def events(row, header=""):
    return table(
        header,
        [
            row.format(t=t, ms=int((EPOCH + t) * 1000), s=int(t - 0.25), size=size)
            for t, size in ARRIVALS
        ],
    )


EVENTS = {
    "pcap": (pcap(), {}),
    "pcap, big end first, in nanoseconds": (pcap(">", 10**9), {}),
    "pcapng": (pcapng(), {}),
    "pcapng, big end first, in binary parts": (pcapng(">", [(b"eth0", 128 + 10)]), {}),
    "pcapng of two interfaces": (pcapng("<", [(b"eth0", 6), (b"eth1", 9)]), {"series": "eth1"}),
    "pcapng of two sections": (
        pcapng(arrivals=ARRIVALS[:2]) + pcapng("<", [(b"eth0", 9)], ARRIVALS[2:]),
        {},
    ),
    "an access log": (
        events(
            r'::1 - me [17/Mar/2025:07:00:0{s} +0100] "GET /\"a\" HTTP/2" 200 {size} "-" "b [1]"'
        ),
        {},
    ),
    "IIS": (
        events(
            "2025-03-17 06:00:0{s} GET /{t} {size}",
            "#Version: 1.0\n#Fields: date time cs-method cs-uri-stem sc-bytes",
        ),
        {"unit": "B"},
    ),
    "JMeter": (
        events(
            '{ms},20,"a, {size}",200,{size},3',
            "timeStamp,elapsed,label,responseCode,bytes,IdleTime",
        ),
        {"column": "bytes"},
    ),
    "k6": (
        events("vus,{ms},9\ndata_sent,{ms},{size}", "metric_name,timestamp,metric_value"),
        {"series": "data_sent", "kind": "events", "unit": "B"},
    ),
}


@pytest.mark.parametrize(("content", "options"), EVENTS.values(), ids=EVENTS)
def test_arrivals_are_summed_or_counted(content, options):
    assert_samples(read(content, interval="1 s", **options), np.multiply(BYTES_BY_SECOND, 8), 1)
    counted = {name: value for name, value in options.items() if name != "unit"}
    assert_samples(read(content, interval="1 s", count_rows=True, **counted), COUNTS_BY_SECOND, 1)


def test_two_interfaces_are_not_merged_unasked():
    capture = pcapng("<", [(b"eth0", 6), (b"eth1", 9)])
    assert questions(capture) == {"series": ["eth0", "eth1"], "interval": None}


@pytest.mark.parametrize("capture", [pcap()[:-9], pcapng()[:-33]], ids=["pcap", "pcapng"])
def test_a_capture_that_was_cut_short_is_read_to_there(capture):
    answer = read(capture, interval="1 s")
    assert_samples(answer, np.multiply(BYTES_BY_SECOND[:3], 8), 1)
    assert codes(answer) == ["partial_data"]


def test_a_line_that_is_no_entry_of_a_log_is_a_bad_cell():
    assert refused(EVENTS["an access log"][0] + "\nrestarted\n", interval="1 s").line == 7


@pytest.mark.parametrize(
    "times",
    [
        [time(23, 50), time(23, 55), datetime(1900, 1, 1), datetime(1900, 1, 1, 0, 5)],
        [timedelta(minutes=1430 + 5 * i) for i in range(4)],
    ],
    ids=["times", "durations"],
)
def test_a_workbooks_times_run_past_midnight(times):
    assert_samples(read(workbook(a=[["time", "bps"], *zip(times, LOAD, strict=False)])), LOAD[:4])


def test_a_workbooks_errors_and_formulas():
    content = workbook(a=[["time", "bps"], *zip(EPOCHS, [5, "#DIV/0!", "=B2*2", 7], strict=False)])
    error, formula, _ = refused(content).errors
    assert (error.line, formula.line) == (3, 4)
    assert "no stored result" in formula.detail
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(saved := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                old.read(name)
                .replace(b"<v />", b"<v></v>")
                .replace(b"</f><v></v>", b"</f><v>10</v>"),
            )
    assert_samples(read(saved.getvalue(), bad_cells="skip"), [5, 10, 7])
