import math

import numpy as np
import pytest

from fluidq.solver import FluidModel, Threshold, solve
from fluidq.solver.systems import BirthDeath, MarkovSource, Multiplexer, OnOff, SpacePriority
from tests.reference.spectral import reference
from tests.solver.systems.written_out import flow, joint_chain, on_count_chain


def test_the_atm_multiplexer_is_the_matrix_model_of_its_paper():
    system = SpacePriority([OnOff(1, 2.5, 1, 0.5, count=2)], 1.1, 3, 10, 0.2, 0.1)
    written = FluidModel(
        [[-2, 2, 0], [0.4, -1.4, 1], [0, 0.8, -0.8]],
        [-1.1, 0.4, 1.9],
        variances=0.2,
        buffer=10,
        thresholds=[Threshold(3, rates=[-1.1, -0.1, 0.9], variances=0.1)],
    )
    found, known = (item.curves([0, 2.9, 3, 10], True) for item in (system.solve(), solve(written)))
    np.testing.assert_allclose(found.per_state.pdf, known.per_state.pdf, rtol=1e-10)


def test_a_level_held_on_the_threshold_sheds_what_would_lift_it():
    # High priority alone never queues, so this is a buffer of 2 whose overflow is all low priority.
    classes = SpacePriority([OnOff(0.5, 0.5, 1, 1.5)], 1, threshold=2, buffer=9).solve().classes
    full = (1 / 3) * (1 / 2) * math.exp(-2) / (1 - math.exp(-2) / 2)
    assert classes.low.loss_rate == pytest.approx(full, rel=1e-12)
    assert classes.low.offered_rate == pytest.approx(0.5)
    assert (classes.high.loss_rate, classes.high.loss_ratio) == (0, 0)


@pytest.mark.parametrize("buffer", [4, math.inf])
@pytest.mark.parametrize("capacity", [1.5, 2, 2.2, 3])
def test_what_is_offered_is_served_or_lost(capacity, buffer):
    steps = BirthDeath([1], [3], [0, 1], [0.5, 0])
    found = SpacePriority([OnOff(1, 1, 2.5, 0.5, count=3), steps], capacity, 1, buffer).solve()
    high, low, measures = found.classes.high, found.classes.low, found.measures
    generator, joint = joint_chain(on_count_chain(3, 1, 2.5), [[-1, 1], [3, -3]])
    total = flow(joint, 1.5 * np.arange(4), [0.5, 1])
    above = Threshold(1, rates=flow(joint, np.arange(4), [0, 1]) - capacity)
    written = solve(FluidModel(generator, total - capacity, buffer=buffer, thresholds=[above]))
    served = capacity - written.masses[0].per_state @ (capacity - total)
    assert (high.offered_rate, low.offered_rate) == pytest.approx((6 / 7 + 0.25, 3 / 7 + 0.375))
    assert measures.offered_rate == pytest.approx(high.offered_rate + low.offered_rate)
    assert measures.throughput == pytest.approx(served, rel=1e-12)
    assert measures.loss_rate == pytest.approx(measures.offered_rate - served, rel=1e-10)
    assert measures.loss_rate == pytest.approx(high.loss_rate + low.loss_rate)
    assert measures.mean_delay == pytest.approx(written.measures.mean / served)
    assert (measures.high_loss_ratio, measures.low_loss_ratio) == (high.loss_ratio, low.loss_ratio)


def test_tiny_losses_of_both_classes_are_right_to_their_own_size():
    active = np.arange(9.0)
    above = Threshold(30, rates=active - 6.6)
    written = FluidModel(on_count_chain(8, 1, 4), 1.5 * active - 6.6, buffer=45, thresholds=[above])
    known = reference(written, [np.nextafter(30, 0), 30])
    beyond = known["state_ccdf"][1]
    resting = known["state_ccdf"][0] - beyond
    shed = beyond @ (0.5 * active) + resting @ np.clip(1.5 * active - 6.6, 0, 0.5 * active)
    found = SpacePriority([OnOff(1, 1, 4, 0.5, count=8)], 6.6, 30, 45).solve().classes
    assert found.high.loss_ratio < 1e-50 < found.low.loss_ratio < 1e-15
    assert found.high.loss_rate == pytest.approx(known["loss_rate"], rel=1e-9, abs=0)
    assert found.low.loss_rate == pytest.approx(shed, rel=1e-9, abs=0)


def test_without_low_priority_traffic_it_is_a_multiplexer():
    sources, server = [OnOff(1, 1, 2, count=4)], MarkovSource([[-1, 1], [1, -1]], [1, 3])
    found = SpacePriority(sources, server, 1, 5, variance=0.2).solve()
    known = Multiplexer(sources, server, 5, variance=0.2).solve().measures
    assert found.classes.high.loss_ratio == pytest.approx(known.loss_ratio, rel=1e-10)
    assert found.measures.mean == pytest.approx(known.mean, rel=1e-10)
    assert (found.classes.low.loss_rate, found.classes.low.loss_ratio) == (0, None)
