"""The autoscaler's long run and its delay, against closed forms and a replay of sampled traffic."""

from dataclasses import replace

import numpy as np
import pytest

from fluidq.solver import InvalidModelError, TooLargeError, UnstableModelError
from fluidq.solver.systems import Autoscaler, Constant, MarkovSource, Multiplexer, OnOff, Step
from fluidq.solver.systems.autoscaler_replay import replay_autoscaler
from tests.solver.control.models import SOURCE

BURSTY = [MarkovSource(SOURCE, [0.2, 5])]
SCALERS = {
    "at once": Autoscaler(BURSTY, 1.2, 1, [Step(4, 1)]),
    "from none": Autoscaler([OnOff(5, 0.5, 1)], 2.6, 0, [Step(3, 0)], 0.5),
    "finite": Autoscaler(BURSTY, 1.1, 1, [Step(2, 0.5), Step(5, 3)], 0.7, 5),
    "shared marks": Autoscaler(BURSTY, 0.7, 1, [Step(2, 1), Step(2, 1), Step(4, 2)], 0.4),
}
BATCHES = 20


def replayed(scaler, periods=60_000):
    """On a sample of its one source, which has two states."""
    traffic, rng = scaler.sources[0].traffic(), np.random.default_rng(1)
    durations = rng.exponential(1 / traffic.moves.sum(axis=1), (periods, 2)).ravel()
    return replay_autoscaler(scaler, np.tile(traffic.rates, periods), durations)


def delays(path, drops=400_000):
    """The horizontal gaps between the curves of admitted and of served fluid."""
    clock = np.append(0, path.durations.cumsum())
    admitted = np.append(0, (path.offered * path.durations - path.lost).cumsum())
    served = np.maximum.accumulate(admitted - path.levels)
    volumes = np.linspace(0.01, 0.99, drops) * served[-1]
    return np.interp(volumes, served, clock) - np.interp(volumes, admitted, clock)


@pytest.mark.parametrize("name", SCALERS)
def test_the_long_run_and_the_delay_agree_with_a_replay(name):
    scaler = SCALERS[name]
    path, answer, delay = replayed(scaler), scaler.solve(), scaler.delay()
    servers, total = answer.added["servers"], path.durations.sum()
    assert servers.probabilities == pytest.approx(path.servers.probabilities, abs=0.01)
    assert servers.start_rate == pytest.approx(path.servers.start_rate, rel=0.02)
    assert (answer.measures.loss_rate or 0) == pytest.approx(path.lost.sum() / total, rel=0.04)

    times = 1.001 * delay.quantiles([0.3, 0.6, 0.9, 0.99])
    longer = (delays(path) > times[:, None]).reshape(len(times), BATCHES, -1).mean(axis=2)
    slack = 4 * longer.std(axis=1) / np.sqrt(BATCHES) + delay.errors(times)
    assert (abs(delay.ccdf(times) - longer.mean(axis=1)) < slack).all()
    assert (delay.errors(times) < 0.1 * delay.ccdf(times)).all()


def test_the_sampled_waits_have_the_exact_mean():
    """Little's law gives the mean from the level, and the sample plays no part in that."""
    delay = SCALERS["from none"].delay()
    times = np.linspace(0, 8 * delay.mean, 4001)
    assert np.trapezoid(delay.ccdf(times), times) == pytest.approx(delay.mean, rel=3e-3)


def test_a_far_tail_that_is_due_to_a_slow_start_is_within_its_error():
    """Work comes at rate 1. The server is wanted at level 1, starts after a time S, and serves 3.

    Of the 1.5·(1 + S) that a cycle brings, the share with a wait above t is (1 − t/(1 + S))⁺.
    So P(wait > t) = E[(1 + S − t)⁺]/E[1 + S].
    """
    delay = Autoscaler([Constant(1)], 3, 0, [Step(1, 0)], startup=0.5).delay()
    times = np.array([1.0, 3, 6, 12])
    known = 0.5 * np.exp((1 - times) / 0.5) / 1.5
    assert (abs(delay.ccdf(times) - known) <= delay.errors(times)).all()
    assert (delay.errors(times) < 0.25 * known).all()


def test_a_delay_does_not_depend_on_what_was_asked_before():
    first, second = SCALERS["finite"].delay(), SCALERS["finite"].delay()
    first.ccdf([1.5])
    assert first.ccdf([0.5]) == pytest.approx(second.ccdf([0.5]), rel=1e-12)


def test_a_step_that_is_never_needed_changes_nothing():
    scaler = Autoscaler(BURSTY, 2.5, 2, [Step(3, 1)], 0.5).solve()
    assert scaler.added["servers"].probabilities.tolist() == [0, 0, 1, 0]
    assert not scaler.warnings


def test_with_no_step_it_is_a_multiplexer():
    scaler, link = Autoscaler(BURSTY, 1.2, 2), Multiplexer(BURSTY, 2.4)
    assert scaler.solve().measures.mean == pytest.approx(link.solve().measures.mean, rel=1e-12)
    assert scaler.delay().ccdf([1]) == pytest.approx(link.delay().ccdf([1]), rel=1e-12)


def test_many_states_are_packed_without_changing_the_answer():
    """Five single sources make 32 states, where their class makes 6."""
    steps = [Step(2, 1), Step(3, 1.5)]
    lumped = Autoscaler([OnOff(1, 1, 2, count=5)], 0.7, 1, steps, 0.3)
    apart = replace(lumped, sources=[OnOff(1, 1, 2)] * 5)
    levels = [0, 2.5, 60]
    assert apart.solve().curves(levels).ccdf == pytest.approx(
        lumped.solve().curves(levels).ccdf, 1e-9, 0
    )


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"steps": [Step(4, 1), Step(3, 2)]}, ("steps", 1, "up")),
        ({"steps": [Step(3, 2), Step(4, 1)]}, ("steps", 1, "down")),
        ({"buffer": 3}, ("steps", 0, "up")),
        ({"servers": 0, "steps": []}, ("servers",)),
        ({"startup": -1}, ("startup",)),
    ],
)
def test_a_refusal_names_its_field(change, path):
    with pytest.raises(InvalidModelError) as caught:
        replace(SCALERS["at once"], **change)
    assert caught.value.path == path


def test_an_overload_says_how_many_servers_it_takes():
    with pytest.raises(UnstableModelError, match=r"every server on.* at least 4 servers"):
        replace(SCALERS["at once"], server_rate=0.5).solve()


def test_waits_with_too_many_events_are_refused():
    with pytest.raises(TooLargeError, match="mean_delay"):
        Autoscaler([OnOff(2, 1e-5, 1e-5)], 0.7, 1, [Step(4, 1)]).delay()
