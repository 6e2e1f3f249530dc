"""Builds a chain for a trace: a few classes first, then stages where stays vary too much.

Traces here have mean rate 1, and samples that last 1 on average.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fluidq.solver.traces.calibration import calibrate
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.classes import Samples
from fluidq.solver.traces.misfit import BothNeeds, Needs
from fluidq.solver.traces.model_needs import ModelNeeds
from fluidq.solver.traces.shared_needs import SharedNeeds
from fluidq.solver.traces.shared_targets import FEW_COPIES, SharedTargets
from fluidq.solver.traces.targets import Targets
from fluidq.solver.traces.trace import Trace

Progress = Callable[[float], None]

# A cost at which more states would gain nothing.
_GOOD_ENOUGH = 10.0
_CLASSES = 18
_PLAIN_STATES = 7
# A chain will do with this cost for each target, and no greater error at a usual one. Before a
# large chain, which costs the cube of its states, the cost counts for more than the worst error.
_PLAIN, _GROWN = (0.4, 0.06), (0.3, 0.09)
_FEW_STATES = 32
_SHARED_ROUNDS, _JOINT_ROUNDS = 25, 10
_ONE_COPY_WEIGHT = 0.1


@dataclass(frozen=True)
class _Plan:
    """A chain on `sizes[0]` classes of the `samples` grows to each size in turn, and is calibrated
    there for so many `rounds`."""

    samples: Samples
    sizes: tuple[int, ...]
    rounds: tuple[int, ...]

    def follow(self, trace: Trace, targets: Targets, tick: Callable[[], None]) -> ModelNeeds:
        needs = ModelNeeds(Chain.counted(trace, self.samples.classes(self.sizes[0])), targets)
        needs = calibrate(needs, trace.peak_rate, self.rounds[0], tick)
        for size, rounds in zip(self.sizes[1:], self.rounds[1:], strict=True):
            if needs.cost <= _GOOD_ENOUGH or (size > _FEW_STATES and _will_do(needs, *_GROWN)):
                break
            grown = calibrate(_with_stages(needs, size), trace.peak_rate, rounds, tick)
            if grown.cost >= needs.cost:
                break
            needs = grown
        return needs


def chain_for_one(trace: Trace, states: int, progress: Progress) -> ModelNeeds:
    """For a link that the trace has to itself: the plain chain if it will do, or else the best.

    A plain chain has too few unknowns to copy the trace's chance events, so it is the best guide
    to losses rarer than the trace can show.
    """
    targets = Targets.of(trace)
    samples = Samples.of(trace, targets)
    plain = _Plan(samples.by_rate_alone(), (min(states, _PLAIN_STATES),), (8,))
    plans = _plans(samples, states)
    tick = _ticker(progress, sum(sum(plan.rounds) for plan in (plain, *plans)))
    first = plain.follow(trace, targets, tick)
    if _will_do(first, *_PLAIN):
        return first
    return min(first, *(plan.follow(trace, targets, tick) for plan in plans), key=_cost)


def _will_do(needs: ModelNeeds, cost: float, error: float) -> bool:
    targets = needs.targets
    usual = (targets.buffers[targets.columns] <= 128) & (targets.losses >= 1e-3 * targets.swing)
    is_close = abs(needs.errors[usual]).max() <= error
    return bool(is_close and needs.cost <= cost * len(needs.errors))


def _cost(needs: Needs) -> float:
    return needs.cost


def chain_for_copies(
    trace: Trace, states: int, targets: SharedTargets, progress: Progress
) -> SharedNeeds:
    """The asymptotic is rough for a few copies, so these keep to one copy's replay as well."""
    if targets.copies <= FEW_COPIES:
        alone = chain_for_one(trace, states, lambda done: progress(0.8 * done))
        both = BothNeeds(SharedNeeds(alone.chain, targets), alone, _ONE_COPY_WEIGHT)
        tick = _ticker(lambda done: progress(0.8 + 0.2 * done), _JOINT_ROUNDS)
        return SharedNeeds(calibrate(both, trace.peak_rate, _JOINT_ROUNDS, tick).chain, targets)
    samples, tick = Samples.of(trace, Targets.of(trace)), _ticker(progress, 2 * _SHARED_ROUNDS)
    found = []
    for seen in (samples, samples.by_rate_alone()):
        needs = SharedNeeds(Chain.counted(trace, seen.classes(min(states, _CLASSES))), targets)
        found.append(calibrate(needs, trace.peak_rate, _SHARED_ROUNDS, tick))
    return min(found, key=_cost)


def _plans(samples: Samples, states: int) -> list[_Plan]:
    """A small chain is cheap, and its start matters more, so it gets several."""
    if states > _FEW_STATES:
        sizes = np.geomspace(min(_CLASSES, states // 3), states, 3).round().astype(int)
        return [_Plan(samples, tuple(sizes), (10, 7, 3))]
    return [
        _Plan(samples, (states,), (16,)),
        _Plan(samples.by_rate_alone(), (min(states, 4), states), (8, 12)),
        *(_Plan(samples, (states // k, states), (6, 12)) for k in (2, 4) if states // k > 2),
    ]


def _ticker(progress: Progress, total: int) -> Callable[[], None]:
    shares = iter(np.arange(1, total + 1) / total)
    return lambda: progress(float(next(shares)))


def _with_stages(needs: ModelNeeds, states: int) -> ModelNeeds:
    """Spends the spare states on Erlang stages, where the chain needs more than the replay.

    An exponential stay overstates a burst of fixed length. What k stages gain is about 1 − 1/k
    times the error's slope in the state's pace, times the share of the buffer that one stay fills.
    """
    chain, targets = needs.chain, needs.targets
    _, misses, stiffness = targets.misfit(needs.errors)
    slopes = abs(chain.summed_by_start(needs.jacobian()[0]))
    amounts = abs(chain.rates - targets.capacities[:, None]) / chain.jumps.sum(axis=1)
    filled = amounts / (amounts + np.maximum(targets.buffers[targets.columns, None], 1e-300))
    filled[targets.columns == 0] = 0.0
    gains = stiffness * np.maximum(misses, 0) @ (slopes * filled)
    stages = np.ones(len(gains), np.intp)
    for _ in range(states - len(stages)):
        stages[np.argmax(gains / (stages * (stages + 1)))] += 1
    return ModelNeeds(chain.in_stages(stages), targets)
