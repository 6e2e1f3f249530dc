"""Each value has its own start and length."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.service.traces.exports import (
    EPOCH,
    EPOCHS,
    LOAD,
    TIMES,
    assert_samples,
    at,
    codes,
    questions,
    read,
    refused,
    spelled,
    table,
)
from tests.support.operations import ask

RATES, AMOUNTS = "time,load (bit/s)", "time,sent (bit)"
KEPT = [*range(10), *range(14, 48)]
WITH_GAP = table(RATES, np.take(TIMES, KEPT), np.take(LOAD, KEPT))


def starts_of(lengths):
    return np.cumsum(lengths) - lengths


@pytest.mark.parametrize(
    "lengths",
    [
        [3600] * 20 + [60] * 28,
        [60] * 28 + [3600] * 20,
        [3600] * 2 + [60] * 46,
        [900] * 45 + [60] * 3,
        [300] * 20 + [900] * 4 + [300] * 24,
        [300] * 20 + [360] * 28,
        [300] * 20 + [120, 180] + [300] * 26,
    ],
)
def test_the_step_may_change(lengths):
    answer = read(table(AMOUNTS, at(starts_of(lengths)), np.multiply(LOAD, lengths)))
    assert_samples(answer, LOAD, lengths)
    assert codes(answer) == []


def test_each_step_has_its_own_gaps():
    lengths = np.array([3600] * 20 + [60] * 28)
    kept = np.delete(np.arange(48), [7, 30, 31])
    answer = read(table(AMOUNTS, at(starts_of(lengths)[kept]), (LOAD * lengths)[kept]))
    assert_samples(answer, np.take(LOAD, kept), lengths[kept])
    assert answer["series"]["starts"] == starts_of(lengths)[kept].tolist()


def test_a_log_of_changes_holds_each_value():
    lengths = np.random.default_rng(0).integers(1, 60, 48) ** 2
    answer = read(table(RATES, at(starts_of(lengths)), LOAD))
    assert answer["series"]["durations"][:-1] == lengths[:-1].tolist()
    assert codes(answer) == ["uneven_times"]


def test_a_sensor_that_goes_offline_is_not_held():
    text = table(RATES, at([0, 7, 100, 130, 1000, 1003]), [5, 9, "unavailable", 4, 6, 2])
    answer = read(text)
    assert answer["series"]["durations"][:4] == [7, 93, 870, 3]
    assert codes(answer) == ["uneven_times", "gaps"]


def test_changes_that_are_polled_steadily_get_a_question():
    lengths = np.tile([10, 10, 10, 10, 10, 3000], 8)
    text = table(RATES, at(starts_of(lengths)), np.where(lengths == 10, 2000, 50))
    assert questions(text) == {"gaps": ["hold", "skip", "zero"]}
    held = (40 * 10 * 2000 + (7 * 3000 + 10) * 50) / (410 + 7 * 3000)
    assert read(text, gaps="hold")["mean_rate"] == pytest.approx(held)


@pytest.mark.parametrize(
    ("gaps", "between"), [(None, []), ("hold", [LOAD[9]] * 4), ("zero", [0] * 4)]
)
def test_a_gap_is_left_out_held_or_zero(gaps, between):
    answer = read(WITH_GAP, gaps=gaps)
    assert_samples(answer, LOAD[:10] + between + LOAD[14:])
    assert codes(answer) == ["gaps"] * (gaps is None)
    assert (answer["start"], answer["end"]) == ("2025-03-17T06:00:00", "2025-03-17T10:00:00")


def test_amounts_on_a_grid_may_mostly_be_missing():
    kept = [0, 1, 5, 12, 14, 23, 24, 30, 41, 47]
    text = table(AMOUNTS, np.take(TIMES, kept), np.take(LOAD, kept) * 300)
    assert_samples(read(text), np.take(LOAD, kept))


@pytest.mark.parametrize(
    ("step", "pattern"),
    [(1.5, "%F %T"), (2.5, "%F %T"), (0.25, "%F %T"), (15, "%F %H:%M"), (90, "%F %H:%M")],
)
def test_rounded_stamps_give_no_false_peaks(step, pattern):
    stamps = spelled(pattern, at(np.arange(2, 242) * step))
    answer = read(table(AMOUNTS, stamps, np.tile(LOAD, 5) * step), kind="amount")
    assert answer["series"]["rates"] == pytest.approx(LOAD * 5, rel=0.01)
    assert "gaps" not in codes(answer)


def test_a_poller_that_is_late_now_and_then_keeps_its_step():
    late = np.random.default_rng(1).choice([0, 0, 0, 1, 2, 9], 48)
    answer = read(table(AMOUNTS, EPOCHS + late, np.multiply(LOAD, 300)))
    assert_samples(answer, LOAD)


def test_months_have_their_own_lengths():
    days = np.array([31, 28, 31, 30, 31, 30, 31, 31])
    answer = read(table(AMOUNTS, [f"2025-{month:02}" for month in range(1, 9)], days * 86400))
    assert_samples(answer, [1] * 8, days * 86400)


def local_times(first, minutes, moved_at, hours):
    """As a clock shows them that is put forward by `hours` at `moved_at`."""
    times = [first + timedelta(minutes=minutes * i) for i in range(48)]
    return [time + timedelta(hours=hours * (time >= moved_at)) for time in times]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("direction", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("moved_at", "hours"),
    [
        (datetime(2025, 10, 26, 3), -1),
        (datetime(2025, 11, 2, 2), -1),
        (datetime(2025, 3, 30, 2), 1),
    ],
    ids=["Europe", "America", "spring"],
)
def test_a_change_of_clocks_keeps_every_row_in_place(minutes, direction, moved_at, hours):
    times = local_times(moved_at - timedelta(hours=5), minutes, moved_at, hours)
    answer = read(table(RATES, times[::direction], LOAD[::direction]))
    assert_samples(answer, LOAD, 60 * minutes)
    assert codes(answer) == ["clock_change"]
    assert answer["series"]["clock"] == [(t - datetime(1970, 1, 1)).total_seconds() for t in times]


def test_a_repeated_hour_that_was_sorted_is_put_back():
    times = local_times(datetime(2025, 10, 25, 22), 15, datetime(2025, 10, 26, 3), -1)
    rows = sorted(zip(times, LOAD, strict=True), key=lambda row: row[0])
    assert_samples(read(table(RATES, *zip(*rows, strict=True))), LOAD, 900)


@pytest.mark.parametrize(("summer", "winter"), [("+02:00", "+01:00"), (" CEST", " CET")])
def test_offsets_are_kept_for_the_hours_of_the_day(summer, winter):
    times = local_times(datetime(2025, 10, 25, 7), 60, datetime(2025, 10, 26, 3), -1)
    stamps = [f"{time}{summer if i < 20 else winter}" for i, time in enumerate(times)]
    answer = read(table(RATES, stamps, LOAD), hours="08:00-10:00")
    assert_samples(answer, LOAD[1:3] + LOAD[26:28], 3600)
    assert answer["start"] == "2025-10-25T08:00:00+02:00"
    assert answer["end"] == "2025-10-26T10:00:00+01:00"


def test_exports_that_overlap_count_each_row_once():
    rows = [*range(30), *range(20, 48)]
    answer = read(table(AMOUNTS, np.take(TIMES, rows), np.take(LOAD, rows) * 300))
    assert_samples(answer, LOAD)
    assert codes(answer) == ["repeated_times"]


def test_rows_heaped_on_one_stamp_fill_the_gap_before_it():
    times = TIMES[:10] + [TIMES[15]] * 6 + TIMES[16:]
    assert_samples(read(table(AMOUNTS, times, np.multiply(LOAD, 300))), LOAD)


def test_an_interval_overrides_the_stamps():
    answer = read(table(AMOUNTS, TIMES, np.multiply(LOAD, 10)), interval="10 s")
    assert_samples(answer, LOAD, 10)
    assert codes(answer) == ["interval_mismatch"]


@pytest.mark.parametrize(
    ("stamps", "unit"),
    [
        (np.arange(48) * 5, "min"),
        (np.arange(48) * 300_000, "ms"),
        (np.round(45733.25 + np.arange(48) / 288, 7), "d"),
        (np.multiply(EPOCHS, 10**9), None),
    ],
)
def test_bare_stamps_have_a_unit(stamps, unit):
    assert_samples(read(table(RATES, stamps, LOAD), time_unit=unit), LOAD)


@pytest.mark.parametrize(
    ("options", "first", "last"),
    [
        ({"start": "2025-03-17 07:00", "end": "2025-03-17T08:00:00"}, 12, 24),
        ({"start": "2025-03-17T08:00:00+01:00"}, 12, 48),
        ({"start": EPOCH + 3600, "end": "2 h"}, 12, 24),
        ({"start": "07:01"}, 13, 48),
        ({"end": "2025-03-18"}, 0, 48),
        ({"hours": "22:00-07:30"}, 0, 18),
    ],
)
def test_a_window_keeps_the_samples_that_start_in_it(options, first, last):
    answer = read(table(RATES, spelled("%FT%TZ"), LOAD), **options)
    assert_samples(answer, LOAD[first:last])
    assert codes(answer) == []


def test_a_window_cuts_a_held_value():
    text = table(RATES, at([0, 5000, 5007, 5100, 9000, 20000]), [1, 2, 3, 4, 5, 6])
    answer = read(text, start="2025-03-17 07:00", end="2025-03-17 08:00")
    assert_samples(answer, [1, 2, 3, 4], [1400, 7, 93, 2100])


def test_a_window_on_bare_stamps_is_in_their_unit():
    text = table("minute,load (bit/s)", np.arange(100, 340, 5), LOAD)
    assert_samples(read(text, start=110, end="2 h"), LOAD[2:4])


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"start": "2026-01-01"}, "start"),
        ({"end": "2025-01-01"}, "end"),
        ({"hours": "20:00-22:00"}, "hours"),
        ({"hours": "noon"}, "hours"),
        ({"start": "soon"}, "start"),
        ({"start": "2025-03-17 08:00", "end": "2025-03-17 07:00"}, "end"),
    ],
)
def test_a_window_that_keeps_nothing_is_refused(options, field):
    assert list(questions(WITH_GAP, **options)) == [field]


def test_the_billed_percentile_is_weighted_by_time():
    lengths = [3600] * 10 + [60] * 38
    rates = [1] * 10 + [*range(100, 138)]
    # 5% of 38,280 s is 31.9 minutes.
    assert read(table(RATES, at(starts_of(lengths)), rates))["p95_rate"] == 137 - 31
    values = {"values": [*range(1, 101)], "kind": "rate", "interval": 0.1}
    assert ask("trace", {"trace": values})["p95_rate"] == 95


@pytest.mark.parametrize("spikes", [[7], [7, 30]])
def test_a_spike_is_kept_and_told(spikes):
    load = [10**6 if row in spikes else each for row, each in enumerate(LOAD)]
    answer = read(table(RATES, TIMES, load))
    assert (answer["peak_rate"], codes(answer)) == (10**6, ["outliers"])
    assert "06:35" in answer["warnings"][0]["detail"]


def test_a_sum_under_a_short_column_is_told():
    answer = read(table("bps", [*LOAD[:6], sum(LOAD[:6])]), interval="1 s")
    assert codes(answer) == ["outliers"]


def test_a_sign_and_a_scale():
    text = table(RATES, TIMES[:3], [5, -3, 2])
    assert questions(text) == {"sign": ["positive", "negative"]}
    assert refused(text).line == 3
    assert_samples(read(text, sign="positive", scale=2), [10, 0, 4])
    assert_samples(read(text, sign="negative"), [0, 3, 0])


def test_events_in_bins_finer_than_their_stamps_are_told():
    text = table("", spelled("%F %T", at([0, 0, 1, 3, 3, 3])))
    assert_samples(read(text, interval="1 s"), [2, 1, 0, 3], 1)
    assert codes(read(text, interval="100 ms")) == ["coarse_stamps"]
