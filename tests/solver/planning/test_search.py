"""The search, on measures whose crossing is known in closed form."""

import math

import numpy as np
import pytest

from fluidq.solver.errors import (
    InvalidModelError,
    NumericalFailureError,
    TooLargeError,
    UnstableModelError,
)
from fluidq.solver.planning import BoundNotMetError, dimension
from fluidq.solver.planning.axis import Axis, Guess
from fluidq.solver.planning.evaluations import Bound
from fluidq.solver.planning.search import search


def only_where(holds, measure, error=InvalidModelError):
    def guarded(value):
        if not holds(value):
            raise error(f"No answer at {value}.")
        return measure(value)

    return guarded


def positive(measure):
    return only_where(lambda value: value > 0, measure)


def tail(scale):
    return positive(lambda buffer: math.exp(-buffer / scale))


def codes(sizing):
    return [notice.code for notice in sizing.warnings]


@pytest.mark.parametrize("bound", [0.9, 1e-3, 1e-9, 1e-18, 1e-200])
def test_an_exponential_tail_takes_a_dozen_trials(bound):
    sizing = dimension(tail(1), bound, 5)
    assert sizing.value == pytest.approx(-math.log(bound), rel=2e-9)
    assert sizing.measure <= bound
    assert sizing.trials <= 12
    assert not sizing.warnings


@pytest.mark.parametrize("scale", [1e-20, 1e-9, 1e9, 1e20])
def test_the_start_may_be_in_the_wrong_unit(scale):
    sizing = dimension(tail(scale), 1e-9, 1)
    assert sizing.value == pytest.approx(scale * math.log(1e9), rel=2e-9)
    assert sizing.trials <= 30


@pytest.mark.parametrize("start", [1e-300, 1e-30, 1e30, 1e300])
def test_the_start_may_stand_for_zero_or_infinity(start):
    assert dimension(tail(1), 1e-9, start).value == pytest.approx(math.log(1e9), rel=2e-9)


def test_a_power_law_is_followed_to_1e18():
    sizing = dimension(positive(lambda buffer: 1 / (1 + buffer)), 1e-18, 1)
    assert sizing.value == pytest.approx(1e18, rel=2e-9)


def test_random_monotone_measures_are_met_from_the_right_side():
    random = np.random.default_rng(5)
    for _ in range(300):
        root, start = 10 ** random.uniform(-4, 4, 2)
        power, rise = random.uniform(0.3, 2), random.choice([-1, 1]) * random.uniform(0.1, 30)

        def measure(value, root=root, power=power, rise=rise):
            return 1e-9 * math.exp(min(rise * ((value / root) ** power - 1), 20))

        sizing = dimension(positive(measure), 1e-9, start)
        assert sizing.value == pytest.approx(root, rel=2e-9)
        assert measure(sizing.value) <= 1e-9


@pytest.mark.parametrize("start", [0.01, 2.9, 3.5, 9.99, 50])
def test_a_capacity_is_found_between_overload_and_no_queue_at_all(start):
    def overflow(capacity):
        return math.exp(-(capacity - 3) / (10 - capacity)) if capacity < 10 else 0.0

    measure = only_where(lambda capacity: capacity > 3, overflow, UnstableModelError)
    exponent = math.log(1e9)
    sizing = dimension(measure, 1e-9, start)
    assert sizing.value == pytest.approx((3 + 10 * exponent) / (1 + exponent), rel=2e-9)
    assert sizing.trials <= 28


@pytest.mark.parametrize(("start", "root"), [(1, -3), (-1, 0.25), (0, 7), (0, -1e-6), (-2, -40)])
def test_the_value_may_change_its_sign(start, root):
    sizing = dimension(lambda rate: 2 + math.atan(rate), 2 + math.atan(root), start)
    assert sizing.value == pytest.approx(root, rel=2e-9)


def test_a_jump_is_met_from_the_right_side():
    sizing = dimension(positive(lambda capacity: 0.1 if capacity < 7 else 0.0), 1e-6, 1)
    assert 7 <= sizing.value < 7 + 1e-8


def test_a_measure_that_stays_at_the_bound_is_followed_to_its_end():
    sizing = dimension(positive(lambda buffer: max(1 / buffer, 0.5)), 0.5, 9)
    assert sizing.value == pytest.approx(2, rel=2e-9)


@pytest.mark.parametrize("start", [1, 10, 37, 38, 500])
def test_the_last_count_that_meets_the_bound(start):
    tried = []

    def loss(count):
        tried.append(count)
        return 1e-6 * (count / 37.5) ** 8

    sizing = dimension(positive(loss), 1e-6, start, whole=True)
    assert sizing.value == 37
    assert all(count.is_integer() for count in tried)
    assert max(tried) <= 2 * max(start, 37)


def test_the_least_count_for_a_falling_measure():
    assert dimension(tail(1), 1e-9, 2, whole=True).value == 21


def test_stability_may_be_what_limits_a_count():
    measure = only_where(lambda count: count <= 12, lambda count: count / 100, UnstableModelError)
    sizing = dimension(positive(measure), 0.5, 40, whole=True)
    assert (sizing.value, codes(sizing)) == (12, ["limited_by_stability"])


def dip_in_counts(count):
    """It is within 1 from 5 to 100."""
    return max(4.5 / count, (count / 100.5) ** 6)


@pytest.mark.parametrize("start", [1, 4, 5, 20, 50, 90, 100, 101, 900])
@pytest.mark.parametrize("low", [0, 10])
def test_the_most_sources_do_not_depend_on_the_start(start, low):
    between = (low, math.inf)
    sizing = dimension(positive(dip_in_counts), 1, start, between=between, whole=True, most=True)
    assert (sizing.value, codes(sizing)) == (100, [])


@pytest.mark.parametrize("start", [2, 30, 80])
@pytest.mark.parametrize(("low", "code"), [(1, "limited_by_range"), (10, "bound_not_binding")])
def test_a_bound_is_said_not_to_bind_only_if_both_ends_meet_it(start, low, code):
    sizing = dimension(dip_in_counts, 1, start, between=(low, 80), whole=True, most=True)
    assert (sizing.value, codes(sizing)) == (80, [code])


@pytest.mark.parametrize("start", [0.1, 5, 20, 50, 90, 100, 900])
def test_of_two_crossings_a_count_gets_the_greater_and_an_amount_the_lesser(start):
    measure = positive(dip_in_counts)
    assert dimension(measure, 1, start).value == pytest.approx(4.5, rel=2e-9)
    assert dimension(measure, 1, start, between=(10, 1e3)).value == pytest.approx(100.5, rel=2e-9)
    assert dimension(measure, 1, math.ceil(start), between=(1, 1e3), whole=True).value == 100


@pytest.mark.parametrize("start", [0.5, 3.2, 6, 8, 70])
def test_of_several_bounds_the_one_that_decides_is_named(start):
    """A delay that allows capacities from 4, and a utilisation that allows them up to 7.5."""
    measures = only_where(lambda c: c > 3, lambda c: (1 / (c - 3), 3 / c), UnstableModelError)
    axis = Axis.of(start, (-math.inf, math.inf), whole=False, most=False)
    sizing = search(measures, [Bound(1), Bound(0.4, from_below=True)], axis)
    assert (sizing.value, sizing.binding) == (pytest.approx(4, rel=2e-9), 0)
    with pytest.raises(BoundNotMetError, match="all the bounds"):
        search(measures, [Bound(1), Bound(0.8, from_below=True)], axis)


@pytest.mark.parametrize("start", [2, 5, 9])
@pytest.mark.parametrize("from_below", [False, True])
def test_a_flat_measure_that_equals_the_bound_but_for_rounding_meets_it(start, from_below):
    def flat(value):
        return 0.3 * (1 + 4e-16 * math.sin(1e3 * value))

    sizing = dimension(only_where(lambda v: v >= 0, flat), 0.3, start, from_below=from_below)
    assert (sizing.value, codes(sizing)) == (0, ["bound_not_binding"])


@pytest.mark.parametrize("guess", [1, 20, 20.7, 21, 3000])
def test_a_guess_changes_only_the_number_of_steps(guess):
    axis = Axis.of(5, (0, math.inf), whole=False, most=False, guess=Guess(guess, 0.05, -1))
    sizing = search(lambda buffer: [math.exp(-buffer)], [Bound(1e-9)], axis)
    assert sizing.value == pytest.approx(math.log(1e9), rel=2e-9)
    assert guess != 20.7 or sizing.trials <= 5


def test_a_floor_is_reported():
    with pytest.raises(BoundNotMetError, match="levels off") as caught:
        dimension(positive(lambda buffer: 0.2 + 0.5 * math.exp(-buffer)), 1e-3, 1)
    assert caught.value.best.measure == pytest.approx(0.2, rel=1e-7)
    assert caught.value.best.trials <= 15


def test_the_range_is_kept_to():
    with pytest.raises(BoundNotMetError, match="Widen between") as caught:
        dimension(
            only_where(lambda value: 2 <= value <= 8, tail(1), KeyError), 1e-9, 50, between=(2, 8)
        )
    assert caught.value.best.value == 8


def test_a_dip_is_searched_to_its_bottom():
    def dip(value):
        return 1 + math.log(value / 7) ** 2

    assert dip(dimension(positive(dip), 1.0001, 1).value) == pytest.approx(1.0001, rel=1e-9)
    with pytest.raises(BoundNotMetError, match="no closer") as caught:
        dimension(positive(dip), 0.9, 1)
    assert caught.value.best.value == pytest.approx(7, rel=1e-2)


def test_a_value_with_no_effect_is_named_as_such():
    with pytest.raises(BoundNotMetError, match="does not depend"):
        dimension(lambda _: 0.3, 0.1, 1)


def test_a_bound_that_always_holds_gives_the_far_end_and_a_warning():
    sizing = dimension(tail(1), 0.5, 5, between=(2, 10))
    assert (sizing.value, codes(sizing)) == (2, ["bound_not_binding"])
    sizing = dimension(tail(1), 2, 5)
    assert 0 < sizing.value < 1e-12
    assert codes(sizing) == ["bound_not_binding"]


def test_a_model_that_is_never_stable_or_never_valid():
    with pytest.raises(BoundNotMetError, match="stable"):
        dimension(only_where(lambda _: False, abs, UnstableModelError), 0.1, 1)
    with pytest.raises(InvalidModelError, match="No answer at 3"):
        dimension(only_where(lambda _: False, abs), 0.1, 3)


def test_failures_beside_the_crossing_are_stepped_past():
    measure = only_where(lambda value: not 6 < value < 20, tail(1), NumericalFailureError)
    assert dimension(measure, 1e-9, 5).value == pytest.approx(math.log(1e9), rel=2e-9)


@pytest.mark.parametrize("error", [NumericalFailureError, TooLargeError])
@pytest.mark.parametrize("end", [30, math.inf])
def test_failures_that_hide_the_crossing_give_no_value(error, end):
    with pytest.raises(error, match="could not go on"):
        dimension(only_where(lambda value: not 10 < value < end, tail(1), error), 1e-9, 5)


def test_the_size_limit_is_not_passed_off_as_the_most_sources():
    measure = only_where(lambda count: count < 50, lambda count: 0.0, TooLargeError)
    with pytest.raises(TooLargeError, match="came to 49"):
        dimension(positive(measure), 0.1, 10, whole=True)


@pytest.mark.parametrize(("between", "whole"), [((3, 2), False), ((2.2, 2.8), True)])
def test_an_empty_range_is_refused(between, whole):
    with pytest.raises(InvalidModelError) as caught:
        dimension(tail(1), 0.1, 1, between=between, whole=whole)
    assert caught.value.path == ("between",)
