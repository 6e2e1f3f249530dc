import math

import numpy as np
import pytest

from fluidq.solver import FluidModel, TooLargeError, solve
from fluidq.solver.systems import (
    BirthDeath,
    Erlang,
    Hyperexponential,
    MarkovSource,
    Multiplexer,
    OnOff,
    PhaseType,
)
from tests.reference.spectral import reference
from tests.solver.systems.written_out import flow, joint_chain, on_count_chain

LEVELS = [0, 0.5, 2, 5]
FIGURES = ["mean", "variance", "prob_empty", "prob_full", "loss_rate", "decay_rate"]
FLOWS = ["offered_rate", "throughput", "loss_ratio", "mean_delay"]
CYCLE = [[-3, 2, 1], [0, -1, 1], [4, 0, -4]]

# A source, and one of its kind written out by hand: generator and rates.
PLAIN = {"peak_rate": 2, "on": 0.5, "off": 2}, [[-0.5, 0.5], [2, -2]], [0, 2]
ERLANG_ON = (
    {"peak_rate": 1.5, "on": Erlang(1, 2), "off": Hyperexponential([0.25, 0.75], [4, 1])},
    [[-0.25, 0, 0.25, 0], [0, -1, 1, 0], [0, 0, -2, 2], [0.5, 1.5, 0, -2]],
    [0, 0, 1.5, 1.5],
)
PHASED_OFF = (
    {"peak_rate": 3, "on": 0.25, "off": PhaseType([0.4, 0.6], [[-2, 1.5], [0.5, -1]])},
    [[-2, 1.5, 0.5], [0.5, -1, 0.5], [1.6, 2.4, -4]],
    [0, 0, 3],
)
MARKOV = {"generator": CYCLE, "rates": [0, 0.4, 1.7]}, CYCLE, [0, 0.4, 1.7]
STEPS = (
    {"birth": [1, 2], "death": [3, 0.5], "rates": [2.5, 1, 0.25]},
    [[-1, 1, 0], [3, -5, 2], [0, 0.5, -0.5]],
    [2.5, 1, 0.25],
)


def source(kind, count):
    fields = kind[0]
    maker = OnOff if "on" in fields else BirthDeath if "birth" in fields else MarkovSource
    return maker(**fields, count=count)


def assert_same_queue(found, expected):
    for name in FIGURES + FLOWS:
        known = getattr(expected.measures, name)
        assert getattr(found.measures, name) == (known and pytest.approx(known, rel=1e-9, abs=0))
    for name in ("pdf", "cdf", "ccdf"):
        known = getattr(expected.curves(LEVELS), name)
        np.testing.assert_allclose(getattr(found.curves(LEVELS), name), known, rtol=1e-9)


@pytest.mark.parametrize("extras", [{}, {"buffer": 5}, {"buffer": 5, "variance": 0.3}])
@pytest.mark.parametrize(
    ("classes", "states"),
    [
        ([(PLAIN, 5)], 6),
        ([(ERLANG_ON, 3)], 20),
        ([(PHASED_OFF, 3)], 10),
        ([(MARKOV, 3)], 10),
        ([(STEPS, 2), (PLAIN, 2)], 18),
        ([(PLAIN, 1), (ERLANG_ON, 1), (MARKOV, 2)], 48),
    ],
)
def test_lumped_sources_give_the_queue_of_separate_ones(classes, states, extras):
    each = [kind for kind, count in classes for _ in range(count)]
    generator, joint = joint_chain(*(kind[1] for kind in each))
    inflow = flow(joint, *(kind[2] for kind in each))
    fields = {"buffer": extras.get("buffer", math.inf), "variances": extras.get("variance", 0)}
    system = Multiplexer([source(*item) for item in classes], 3.3, **extras)
    assert system.size == len(system.labels) == states
    separate = FluidModel(generator, inflow=inflow, outflow=3.3, **fields)
    assert_same_queue(system.solve(), solve(separate))


@pytest.mark.parametrize("server", [STEPS, MARKOV, ERLANG_ON])
def test_a_modulated_capacity_may_be_several_servers(server):
    generator, joint = joint_chain(PLAIN[1], PLAIN[1], server[1], server[1])
    inflow, outflow = flow(joint, PLAIN[2], PLAIN[2]), flow(joint[:, 2:], server[2], server[2])
    found = Multiplexer([source(PLAIN, 2)], source(server, 2), buffer=6).solve()
    expected = solve(FluidModel(generator, inflow=inflow, outflow=outflow, buffer=6))
    assert_same_queue(found, expected)
    capacity = expected.measures.state_probabilities @ outflow
    assert found.measures.utilisation == pytest.approx(expected.measures.throughput / capacity)


def test_a_thousand_sources_are_the_chain_of_how_many_are_on():
    form = Multiplexer([OnOff(2, 1, 2.5, count=1000)], 600).matrix_form()
    np.testing.assert_allclose(form.regimes[0].generator, on_count_chain(1000, 1, 2.5), rtol=1e-14)
    assert form.regimes[0].rates.tolist() == [2 * active - 600 for active in range(1001)]
    assert form.labels[::500] == ("0 on", "500 on", "1000 on")


def test_the_decay_rate_is_that_of_anick_mitra_and_sondhi():
    count, capacity, ratio = 100, 33.3, 0.4
    load = count * ratio / (1 + ratio) / capacity
    found = Multiplexer([OnOff(1, 1, 1 / ratio, count=count)], capacity).solve().measures
    assert found.decay_rate == pytest.approx((1 + ratio) * (1 - load) / (1 - capacity / count))
    assert found.utilisation == pytest.approx(load)


def test_a_tiny_loss_is_right_to_its_own_size():
    written = FluidModel(on_count_chain(12, 1, 4), np.arange(13) - 7.5, buffer=25)
    found = Multiplexer([OnOff(1, 1, 4, count=12)], 7.5, 25).solve().measures
    assert found.loss_ratio < 1e-25
    known = reference(written, [0])["loss_rate"] / 2.4
    assert found.loss_ratio == pytest.approx(known, rel=1e-9, abs=0)


def test_labels_say_what_each_source_is_doing():
    voice, video = OnOff(1, 1, 2, count=2, name="voice"), OnOff(1, Erlang(1, 2), 2, count=2)
    labels = Multiplexer([voice, video], source(STEPS, 1)).labels
    assert labels[0] == "voice: 0 on; source 1: 2 in off; server: state 0"
    assert "voice: 2 on; source 1: 1 in off, 1 in on[1]; server: state 2" in labels
    assert Multiplexer([OnOff(1, 1, 2)], 1).labels == ("off", "on")


@pytest.mark.parametrize("count", range(2, 30))
def test_rates_that_balance_as_decimals_balance(count):
    sources = [OnOff(0.1, 1, 1, count=count), OnOff(0.7, 1, 1, count=3), OnOff(1.1, 1, 1)]
    form = Multiplexer(sources, round(0.1 * count + 3.2, 1)).matrix_form()
    assert form.regimes[0].rates[-1] == 0


@pytest.mark.parametrize(
    ("sources", "size"),
    [
        ([OnOff(1, 1, 1, count=1000)] * 4, 1001**4),
        ([OnOff(1, Erlang(1, 3), 1, count=200)], math.comb(203, 3)),
        ([OnOff(1, Erlang(1, 10**12), 1)], 10**12 + 1),
        ([OnOff(1, Erlang(1, 10**300), 1, count=10**300)], 10**100),
        ([OnOff(1, 1, 1)] * 10_000, 10**100),
    ],
)
def test_a_size_is_known_without_building_anything(sources, size):
    system = Multiplexer(sources, 1)
    assert system.size == size
    with pytest.raises(TooLargeError):
        system.solve()


def test_any_number_of_constant_sources_is_one_state():
    background = MarkovSource([[0]], [1e-12], count=10**12)
    found = Multiplexer([OnOff(2, 0.5, 1), background], 2).solve()
    assert len(found.labels) == 2
    assert found.curves([1]).ccdf[0] == pytest.approx(2 / 3 * math.exp(-1))
