"""Counters that miss readings, stall, restart or wrap."""

import numpy as np
import pytest

from tests.service.traces.exports import (
    EPOCH,
    LOAD,
    assert_samples,
    codes,
    questions,
    read,
    refused,
    table,
)
from tests.support.operations import ask, pointers, refusal

READINGS = np.append(0, np.cumsum(LOAD)) * 300 + 10**6
STAMPS = EPOCH + 300 * np.arange(49)


def counter(stamps, readings, **options):
    return read(table("time,meter (bit)", stamps, readings), kind="counter", **options)


def test_a_missing_reading_is_no_gap():
    readings = [*READINGS[:10], "", *READINGS[12:]]
    answer = counter(np.delete(STAMPS, 11), readings)
    rates = [*LOAD[:9], np.mean(LOAD[9:12]), *LOAD[12:]]
    assert_samples(answer, rates, [300] * 9 + [900] + [300] * 36)
    assert codes(answer) == []


def test_a_reset_is_a_gap():
    readings = np.append(READINGS[:20], READINGS[20:] - READINGS[20] + 50)
    answer = counter(STAMPS, readings)
    assert_samples(answer, LOAD[:19] + LOAD[20:])
    assert "reset" in answer["warnings"][0]["detail"]


def test_a_failed_poll_that_is_logged_as_zero_makes_no_spike():
    answer = counter(STAMPS, np.where(np.isin(np.arange(49), [20, 21]), 0, READINGS))
    assert answer["mean_rate"] == pytest.approx(np.mean(LOAD))
    assert answer["peak_rate"] <= max(LOAD)


@pytest.mark.parametrize("bits", [32, 64])
def test_a_wrap_in_line_with_the_rest_is_a_wrap(bits):
    readings = [(int(each) - int(READINGS[20]) + 7) % 2**bits for each in READINGS]
    answer = counter(STAMPS, readings)
    assert_samples(answer, LOAD)
    assert codes(answer) == []


def test_a_restart_near_the_top_of_the_range_is_no_wrap():
    readings = np.append(
        READINGS[:20] - READINGS[19] + 2**32 - 600_000, READINGS[20:] - READINGS[20]
    )
    assert counter(STAMPS, readings)["peak_rate"] <= max(LOAD)
    assert counter(STAMPS, readings, counter_bits=32)["peak_rate"] == 2000


def test_a_busy_counter_is_near_its_ceiling():
    rates = np.add(LOAD, 1000) * 8000
    answer = counter(STAMPS, np.append(0, rates.cumsum()) * 300 % 2**32, counter_bits=32)
    assert_samples(answer, rates)
    assert codes(answer) == ["counter_ceiling"]


@pytest.mark.parametrize(("poll", "phase"), [(75, 0), (75, 150), (150, 0), (200, 0), (120, 60)])
def test_a_counter_polled_faster_than_it_is_refreshed(poll, phase):
    polls = np.arange(phase, 48 * 300 + 1, poll)
    answer = counter(EPOCH + polls, READINGS[polls // 300])
    assert answer["peak_rate"] == pytest.approx(max(LOAD), rel=0.02)
    assert answer["mean_rate"] == pytest.approx(np.mean(LOAD), rel=0.02)
    assert codes(answer) == ["stale_readings"]


@pytest.mark.parametrize("stalled", [[10], [10, 11, 12, 30]])
def test_a_counter_that_stalls_and_catches_up(stalled):
    readings = READINGS.copy()
    for row in stalled:
        readings[row] = readings[row - 1]
    answer = counter(STAMPS, readings)
    assert answer["mean_rate"] == pytest.approx(np.mean(LOAD))
    assert answer["peak_rate"] <= max(LOAD)


@pytest.mark.parametrize("seed", range(5))
def test_silence_is_not_taken_for_a_stall(seed):
    rates = LOAD * (np.random.default_rng(seed).random(48) < 0.2 + 0.15 * seed)
    assert_samples(counter(STAMPS, np.append(0, rates.cumsum()) * 300), rates)


def test_an_snmp_name_and_growing_values_make_a_counter_of_bytes():
    answer = read(table("time,ifHCInOctets", STAMPS, READINGS))
    assert_samples(answer, np.multiply(LOAD, 8))
    assert codes(answer) == ["kind_assumed"]
    assert "kind" in questions(table("time,ifHCInOctets", STAMPS[1:], LOAD))


def test_a_single_reading_says_what_is_missing():
    assert "two readings" in refused("time,B\n0,5\n", kind="counter").detail


def test_a_reading_beyond_64_bits_points_at_a_field():
    trace = {"values": [2**63 + 1, 2**64 + 10**6, "x"], "kind": "counter", "interval": 1}
    assert pointers(refusal("trace", {"trace": trace})) == ["/trace/values/2"]
    trace |= {"values": [2**64 - 2**20, 2**64 + 2**20]}
    assert ask("trace", {"trace": trace})["mean_rate"] == 2**21
    assert pointers(refusal("trace", {"trace": trace | {"counter_bits": 64}})) == [
        "/trace/counter_bits"
    ]
