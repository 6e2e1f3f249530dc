"""Tables as tools, meters and people lay them out. Each holds the same traffic."""

from datetime import timedelta

import numpy as np
import pytest

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.traces import Trace
from fluidq.service.traces import read_each
from tests.service.traces.exports import (
    EPOCHS,
    LOAD,
    OTHER,
    START,
    TIMES,
    assert_samples,
    codes,
    questions,
    read,
    refused,
    spelled,
    table,
)

ISO, SENT = spelled("%FT%TZ"), np.multiply(LOAD, 300)
BPS = {"unit": "bit/s"}


def in_turn(*columns):
    return [cell for row in zip(*columns, strict=True) for cell in row]


def ranges(start, end, dash=" - ", minutes=5):
    return list(map(dash.join, zip(spelled(start), spelled(end, later=minutes), strict=True)))


def with_row(text, line, row):
    lines = text.split("\n")
    return "\n".join([*lines[:line], row, *lines[line:]])


PLAIN = table("time,load (bit/s)", TIMES, LOAD)
INFLUX = "#group,false,false,true,true,false,false,true,true\n#default,_result,,,,,,,\n"
INFLUX_HEAD = ",result,table,_start,_stop,_time,_value,_field,host"
TABLES = {
    "date, time and zone": table("date,time,tz,bps", spelled("%F"), spelled("%H:%M"), "UTC", LOAD),
    "time before date": table(
        "time;date;bps", spelled("%T"), spelled("%d.%m.%Y"), LOAD, separator=";"
    ),
    "AM and PM apart": table("date time bps", spelled("%m/%d/%Y %I:%M:%S %p"), LOAD, separator=" "),
    "digits and a time": table("date,time,bps", spelled("%Y%m%d"), spelled("%H:%M"), LOAD),
    "five columns": table("Year,Month,Day,Hour,Minute,bps", spelled("%Y,%m,%d,%H,%M"), LOAD),
    "a month's name": table("Jahr,Monat,Tag,Uhrzeit,bps", spelled("%Y,%b,%d,%H:%M"), LOAD),
    "day of the year": table("year,doy,hhmm,bps", spelled("%Y,%j,%H%M"), LOAD),
    "no year": table("time,bps", spelled("%b %d %T"), LOAD),
    "a range": table("period,sent (bit)", ranges("%F %H:%M", "%H:%M"), SENT),
    "a range of dates": table("MTU,sent (bit)", ranges("%d.%m.%Y %H:%M", "%d.%m.%Y %H:%M"), SENT),
    "a range in ISO": table("period,sent (bit)", ranges("%FT%TZ", "%FT%TZ", "/"), SENT),
    "a range beside a date": table(
        "day,time,sent (bit)", spelled("%F"), ranges("%H:%M", "%H:%M", "-"), SENT
    ),
    "a range with no date": table("time,sent (bit)", ranges("%H:%M", "%H:%M", "–"), SENT),
    "a start and an end": table("sent (bit),start,end", SENT, TIMES, spelled("%F %T", later=5)),
    "an end that is included": table(
        "Name,A. Person\nAccount,12345\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,NOTES",
        "Usage",
        spelled("%F"),
        spelled("%H:%M"),
        spelled("%H:%M", later=4),
        SENT,
        "bit",
        "",
    ),
    "a row of units": table("time,load,heat\nUTC,bit/s,°C", TIMES, LOAD, "warm"),
    "a row of widths": table(
        "# 1 gauge\nsite_no\tdatetime\tbps\tbps_cd\n15s\t20d\t14n\t10s",
        "0123",
        TIMES,
        LOAD,
        ["A", "P", "P"] * 16,
        separator="\t",
    ),
    "a rule": table(" time | bps\n------+-----", TIMES, LOAD, separator=" | ") + "(48 rows)\n",
    "a heading on two lines": table('time,"load\n(bit/s)"', TIMES, LOAD),
    "a stray quote": table("time,bps,note", TIMES, LOAD, ['5" disk'] + ["ok"] * 47),
    "sums in the middle": with_row(PLAIN, 20, "Subtotal,999") + "Total,9999\nAverage,99\n",
    "sums at the top": with_row(PLAIN, 1, "Total,9999"),
    "sums beside no stamp": table("port,time,bps", "eth0", TIMES, LOAD) + "Summe,,9999\n",
    "headings again": with_row(PLAIN, 20, "time,load (bit/s)"),
    "a flag on some rows": table(
        "time,bps,origin", TIMES, LOAD, ["read"] * 20 + ["guessed"] * 3 + ["read"] * 25
    ),
    "factors in the cells": table("time,load", TIMES, [f"{each / 1000}K bit/s" for each in LOAD]),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_layout_needs_no_answer(text):
    answer = read(text)
    assert_samples(answer, LOAD)
    assert codes(answer) == []


def test_a_heading_may_say_that_stamps_end_their_intervals():
    answer = read(table("Interval End,sent (bit)", spelled("%F %T", later=5), SENT))
    assert answer["start"] == START.isoformat()


HOURS = [START.replace(hour=0) + timedelta(hours=i) for i in range(48)]
DAYS, BY_DAY = spelled("%F", HOURS[::24]), np.reshape(LOAD, (2, 24)).T.tolist()
SLOTS = spelled("%H:%M", HOURS[:25])
HOURLY = {
    "hours from 0": table("date,hour,load", spelled("%F,%H", HOURS), LOAD),
    "hours from 1": table("date,hour,load", spelled("%F", HOURS), [*range(1, 25)] * 2, LOAD),
    "periods": table("date,period,load", spelled("%F", HOURS), [*range(1, 25)] * 2, LOAD),
    "a day on each row": table(",".join(["day", *SLOTS[:24]]), DAYS, *BY_DAY),
    "the ends of the hours": table(",".join(["date", *SLOTS[1:], "Total"]), DAYS, *BY_DAY, "9"),
    "numbered hours": table(",".join(["date", *map(str, range(1, 25))]), DAYS, *BY_DAY),
    "named hours": table(
        ",".join(["meter_id,date", *(f"H{i}" for i in range(1, 25))]), "7", DAYS, *BY_DAY
    ),
}


@pytest.mark.parametrize("text", HOURLY.values(), ids=HOURLY)
def test_hours_are_found_on_their_days(text):
    answer = read(text, **BPS)
    assert_samples(answer, LOAD, 3600)
    assert answer["start"] == "2025-03-17T00:00:00"


def test_a_day_in_each_column():
    days = spelled("%F", [HOURS[0], HOURS[24], HOURS[24] + timedelta(days=1)])
    text = table(",".join(["time", *days]), SLOTS[:24], LOAD[:24], LOAD[24:], OTHER[:24])
    assert_samples(read(text, **BPS), LOAD + OTHER[:24], 3600)


def test_a_day_on_each_row_for_each_channel():
    rows = np.reshape([OTHER[:24], LOAD[:24], OTHER[24:], LOAD[24:]], (4, 24)).T.tolist()
    text = table(
        ",".join(["Customer,Category,date", *SLOTS[1:]]),
        "1",
        ["GG", "GC"] * 2,
        in_turn(DAYS, DAYS),
        *rows,
    )
    assert questions(text, **BPS) == {"series": ["GG", "GC"]}
    assert_samples(read(text, series="GC", **BPS), LOAD, 3600)


TURNS, BLOCKS = in_turn(OTHER, LOAD), OTHER + LOAD
LONG = {
    "one after another": table(
        "what;time;value", ["a"] * 48 + ["b"] * 48, ISO * 2, BLOCKS, separator=";"
    ),
    "in turn": table(
        "time,what,value,quality",
        in_turn(ISO, ISO),
        ["a", "b"] * 48,
        TURNS,
        ["ok", "ok", "low"] * 32,
    ),
    "on stamps that differ": table(
        "time,what,value", in_turn(np.add(EPOCHS, 7), EPOCHS), ["a", "b"] * 48, TURNS
    ),
    "times of day": table("time,what,value", spelled("%T") * 2, ["a"] * 48 + ["b"] * 48, BLOCKS),
    "no headings": table("", in_turn(EPOCHS, EPOCHS), ["a", "b"] * 48, TURNS),
    "InfluxDB": INFLUX
    + table(INFLUX_HEAD, "", "", "0", ISO[0], ISO[-1], ISO, OTHER, "recv", "a")
    + "\n"
    + table(INFLUX_HEAD, "", "", "1", ISO[0], ISO[-1], ISO, LOAD, "recv", "b"),
}


@pytest.mark.parametrize("text", LONG.values(), ids=LONG)
def test_series_are_never_merged_unasked(text):
    assert questions(text, **BPS) == {"series": ["a", "b"]}
    assert_samples(answer := read(text, series="b", **BPS), LOAD)
    assert (answer["names"], codes(answer)) == (["a", "b"], [])
    total = read(text, series="*", **BPS)
    assert total["mean_rate"] == pytest.approx(np.mean(LOAD) + np.mean(OTHER), rel=1e-3)


def test_series_may_be_numbered():
    text = table("meter,time,bps", [1001, 1002] * 48, in_turn(ISO, ISO), TURNS)
    assert questions(text) == {"series": ["1001", "1002"]}
    assert_samples(read(text, series=1002), LOAD)


def test_several_columns_may_name_a_series():
    hosts, ports = ["a", "a", "b"] * 48, ["eth0", "eth1", "eth0"] * 48
    text = table(
        "time,host,port,bps", in_turn(ISO, ISO, ISO), hosts, ports, in_turn(OTHER, LOAD, OTHER)
    )
    assert questions(text, series="eth0") == {"series": ["a, eth0", "b, eth0"]}
    assert_samples(read(text, series="eth1"), LOAD)
    assert_samples(read(text, series=["a, eth0", "b, eth0"]), np.multiply(OTHER, 2))


def test_sadf_is_asked_for_its_column_and_its_interface_at_once():
    stamps = spelled("%F %T UTC", later=5)
    text = table(
        "# hostname;interval;timestamp;IFACE;rxpck/s;rxkB/s",
        "h",
        "300",
        in_turn(stamps, stamps),
        ["lo", "eth0"] * 48,
        "1.00",
        TURNS,
        separator=";",
    )
    text = with_row(text, 21, f"h;-1;{stamps[9]};LINUX-RESTART\t(2 CPU)")
    assert questions(text) == {"column": ["rxpck/s", "rxkB/s"], "series": ["lo", "eth0"]}
    answer = read(text, column="rxkB/s", series="eth0")
    assert_samples(answer, np.multiply(LOAD, 8000))
    assert (answer["start"], codes(answer)) == ("2025-03-17T06:00:00+00:00", ["unit_assumed"])
    assert (
        "Another table"
        in refused(text + "# hostname;interval;timestamp;DEV;tps;await\nh;1;2;3;4;5").detail
    )


def test_columns_whose_stamps_differ_keep_their_own():
    gaps = [""] * 48
    text = table(
        "time,a (bit),b (bit)",
        in_turn(EPOCHS, np.add(EPOCHS, 7)),
        in_turn(SENT, gaps),
        in_turn(gaps, OTHER),
    )
    assert_samples(answer := read(text, column="a"), LOAD)
    assert codes(answer) == []


def test_a_sum_has_a_gap_where_one_series_has():
    text = table("time,a,b,Total", TIMES, LOAD, ["", *OTHER[1:]], np.add(LOAD, [0, *OTHER[1:]]))
    assert_samples(read(text, series="*", **BPS), np.add(LOAD, OTHER)[1:])
    assert_samples(read(text, series=["a", "b"], gaps="zero", **BPS), np.add(LOAD, [0, *OTHER[1:]]))


def test_series_of_different_units_are_not_added():
    assert list(questions(table("time,a (W),b (bit/s)", TIMES, LOAD, OTHER), series="*")) == [
        "series"
    ]


@pytest.mark.parametrize(
    "text",
    [
        table("time,a,b,c", TIMES, OTHER, LOAD, ["x", *LOAD[1:]]),
        table(
            "host,time,value",
            ["a"] * 48 + ["b"] * 48 + ["c"] * 48,
            ISO * 3,
            [*BLOCKS, "x", *LOAD[1:]],
        ),
    ],
    ids=["wide", "long"],
)
def test_each_series_is_read_or_refused_on_its_own(text):
    def each(**options):
        return dict(read_each(Trace(text=text, **BPS, **options), None, 1.0, Limits(), ("trace",)))

    a, b, c = each().values()
    assert (a.rates.tolist(), b.rates.tolist(), b.durations) == (OTHER, LOAD, 300)
    assert isinstance(c, ProblemError)
    assert list(each(series=["b", "a"])) == ["b", "a"]


def test_a_series_name_may_have_its_unit_and_any_spelling_of_an_accent():
    names = ["Nord (W)"] * 48 + ["Su\u0308d (bit/s)"] * 47 + ["Süd (bit/s)"]
    assert_samples(read(table("series,time,value", names, ISO * 2, BLOCKS), series="süd"), LOAD)


def test_a_fault_in_a_sum_names_its_series():
    text = table("host,time,bps", ["a"] * 48 + ["b"], [*ISO, ISO[0]], [*LOAD, 5])
    assert 'In "b": A single row' in refused(text, series="*").detail


def test_a_weekday_is_no_series_and_a_minimum_no_minute():
    days = [START + timedelta(days=i) for i in range(48)]
    assert_samples(read(table("Tag,Datum,bps", spelled("%a,%F", days), LOAD)), LOAD, 86400)
    text = table("date,hour,min,max", spelled("%F,%H", HOURS), OTHER, LOAD)
    assert_samples(read(text, column="max", **BPS), LOAD, 3600)
