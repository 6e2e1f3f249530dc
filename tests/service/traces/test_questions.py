"""What is asked where a file leaves a choice, and what a heading says of its unit."""

import numpy as np
import pytest

from tests.service.traces.exports import (
    EPOCHS,
    LOAD,
    OTHER,
    TIMES,
    assert_samples,
    codes,
    questions,
    read,
    refused,
    spelled,
    table,
)
from tests.support.operations import ask, refusal


def test_one_refusal_lists_every_question():
    days = [f"{day:02}/02/2025" for day in range(1, 5)]
    text = table("day\tin\tout", days, ["987", "1.031"] * 2, ["1.710", "429"] * 2, separator="\t")
    problem = refused(text)
    asked = questions(text)
    assert list(asked) == ["date_order", "column", "decimal_mark", "kind", "unit"]
    assert problem.choices == asked["date_order"]
    assert problem.preview.columns == ["day", "in", "out"]
    assert problem.preview.rows[1] == ["02/02/2025", "1.031", "429"]
    answers = {"date_order": "day_first", "column": "in", "decimal_mark": ",", "unit": "bit/s"}
    assert_samples(read(text, **answers), [987, 1031] * 2, 86400)


def test_a_question_that_only_one_column_has_waits_for_the_column():
    assert list(questions(table("time,in (bit/s),errors", TIMES, LOAD, OTHER))) == ["column"]


def test_bad_cells_wait_for_the_column_unless_they_are_stamps():
    header, bad = "time,in (bit/s),out (bit/s)", ["x", *LOAD[1:]]
    assert list(questions(table(header, TIMES, bad, bad[::-1]))) == ["column"]
    text = table(header, ["", *TIMES[1:]], LOAD, OTHER)
    assert list(questions(text)) == ["column", "text", "bad_cells"]


def test_the_first_twenty_bad_cells_are_listed():
    cells = ["oops" if row % 2 else each for row, each in enumerate(LOAD)]
    *listed, last = refused(text := table("time,bps", TIMES, cells)).errors
    assert [error.line for error in listed] == list(range(3, 43, 2))
    assert (last.pointer, last.choices) == ("/trace/bad_cells", ["skip"])
    assert "24 cells" in last.detail
    answer = read(text, bad_cells="skip")
    assert_samples(answer, LOAD[::2])
    assert codes(answer) == ["skipped_cells", "gaps"]


@pytest.mark.parametrize("stamp", ["", "soon", "2025-02-30 06:00:00"])
def test_a_first_row_with_no_stamp_is_not_the_headings(stamp):
    text = table("time,load (bit/s)", [stamp, *TIMES[1:]], LOAD)
    assert refused(text).line == 2
    assert_samples(read(text, bad_cells="skip"), LOAD[1:])


@pytest.mark.parametrize("stamps", [EPOCHS, TIMES, np.arange(48) * 60])
@pytest.mark.parametrize("options", [{}, {"kind": "rate", "interval": 60}])
def test_an_empty_column_does_not_leave_the_stamps_as_the_traffic(stamps, options):
    assert "empty" in refused(table("time,rate", stamps, ""), **options).detail


def test_an_empty_column_does_not_leave_another_as_the_traffic():
    assert "column" in questions(table("time,rate,errors", TIMES, "", OTHER), unit="bit/s")


def test_another_column_may_settle_the_decimal_mark():
    text = table("time;a;b", TIMES[:2], ["987", "1.031"], ["2,5", "1"], separator=";")
    assert_samples(read(text, column="a", unit="bit/s"), [987, 1031])


def test_a_separator_may_be_given():
    text = table("t:bps", [0, 300], [5, 7], separator=":")
    assert_samples(read(text, separator=":"), [5, 7])


@pytest.mark.parametrize(
    ("heading", "size", "amount"),
    [
        ("load (megawatt)", 1000 / 3600, "kWh"),
        ("flow (gpm)", 0.003785411784 / 60, "m³"),
        ("flow [cubic feet per second]", 0.3048**3, "m³"),
        ("disk (iops)", 1, "io"),
        ("tps", 1, "transaction"),
        ("rxpck/s", 1, "packet"),
        ("kB_read/s", 8000, "bit"),
        (r"\\HOST\Network Interface(eth[1])\Bytes Received/sec", 8, "bit"),
        (r"\\HOST\PhysicalDisk(_Total)\Disk Reads/sec", 1, "read"),
        ("tokens/s", 1, "token"),
        ("Requests per minute", 1 / 60, "req"),
        ("bytes_per_sec", 8, "bit"),
        ("in_Mbps", 10**6, "bit"),
    ],
)
def test_a_heading_gives_a_rate(heading, size, amount):
    answer = read(table(f"time,{heading}", TIMES, LOAD))
    assert_samples(answer, np.multiply(LOAD, size))
    assert answer["units"]["amount"] == amount


@pytest.mark.parametrize("heading", ["rx_bytes", "BytesSent", "NetworkBytes"])
def test_a_kind_from_a_name_alone_is_told(heading):
    answer = read(table(f"time,{heading}", TIMES, LOAD))
    assert_samples(answer, np.multiply(LOAD, 8 / 300))
    assert codes(answer) == ["kind_assumed"]


@pytest.mark.parametrize(
    "heading", ["load (furlongs)", "load (mbps)", "in/out", "k bytes", "byte_rate"]
)
def test_a_heading_that_is_not_clear_gives_no_unit(heading):
    assert "unit" in questions(table(f"time,{heading}", TIMES, LOAD))


def test_an_unknown_word_is_asked_about_whatever_the_kind():
    text = table("time,load (furlongs)", TIMES, LOAD)
    assert list(questions(text, kind="rate")) == ["unit"]
    assert read(text, unit="furlongs/s")["units"]["amount"] == "furlong"


def test_grafanas_spellings_in_cells():
    cells = ["1.20 kp/s", "930 p/s", "500 mp/s", "2 Mp/s", "0"]
    assert_samples(read(table("time,eth0", TIMES[:5], cells)), [1200, 930, 0.5, 2e6, 0])


@pytest.mark.parametrize(
    "text",
    [table("time,use (%)", TIMES, OTHER), table("time,use", TIMES, [f"{x}%" for x in OTHER])],
)
def test_percentages_need_their_capacity(text):
    assert "capacity" in refused(text).detail
    assert "capacity" in refused(text, unit="Mbit/s").detail
    assert_samples(read(text, scale=10, unit="bit/s"), np.multiply(OTHER, 10))


def test_a_single_row_needs_an_interval():
    text = table("time,bps", TIMES[:1], [5])
    assert "single row" in refused(text).detail
    assert_samples(read(text, interval="5 min"), [5])


def test_one_day_that_may_be_two_dates_shows_none():
    text = table("time,bps", spelled("03/04/2025 %H:%M"), LOAD)
    assert read(text)["start"] is None
    assert read(text, date_order="day_first")["start"] == "2025-04-03T06:00:00"
    assert "date_order" in questions(text, start="2025-04-03 07:00")


def test_a_bad_time_in_a_list_points_at_its_entry():
    trace = {"values": [1, 2, 3], "times": [*spelled("%F %T")[:2], "x"], "kind": "rate"}
    assert refusal("trace", {"trace": trace}).errors[0].pointer == "/trace/times/2"
    assert ask("trace", {"trace": trace | {"bad_cells": "skip"}})["samples"] == 2


def test_a_thing_counted_may_be_renamed_but_not_resized():
    text = table("time,load (tps)", TIMES, LOAD)
    assert read(text, unit="req/s")["units"]["amount"] == "req"
    assert list(questions(text, unit="req/min")) == ["unit"]
