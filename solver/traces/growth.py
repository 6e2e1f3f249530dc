"""Builds a chain for a trace: a few classes first, then stages where stays vary too much."""

from collections.abc import Callable
from itertools import count

import numpy as np

from fluidq.solver.traces.calibration import calibrate
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.classes import Samples
from fluidq.solver.traces.model_needs import ModelNeeds
from fluidq.solver.traces.targets import Targets
from fluidq.solver.traces.trace import Trace

_GOOD_ENOUGH = 10.0
_CLASSES = 24
# A swing above the mean that is smaller than this does not matter to any link.
_FLAT = 1e-6
_FEW = 32


def fitted_chain(trace: Trace, states: int, progress: Callable[[float], None]) -> Chain:
    """The trace has mean rate 1, and its samples last 1 on average."""
    if states == 1 or trace.peak_rate < 1 + _FLAT:
        return Chain(np.zeros((1, 1)), np.ones(1))
    targets = Targets.of(trace)
    progress(0.05)
    samples = Samples.of(trace, targets)
    if states > _FEW:
        k = min(_CLASSES, states // 2)
        plans = [(samples, [(k, 4), (max(k, int(0.56 * states)), 6), (states, 6)])]
    else:
        plans = [
            (samples, [(states, 16)]),
            (samples.by_rate_alone(), [(min(states, 4), 8), (states, 12)]),
        ]
        plans += [
            (samples, [(states // part, 6), (states, 12)]) for part in (2, 4) if states // part > 2
        ]
    total, done = sum(rounds for _, plan in plans for _, rounds in plan), count(1)
    found = []
    for seen, plan in plans:
        needs = ModelNeeds(Chain.counted(trace, seen.classes(plan[0][0])), targets)
        for index, (size, rounds) in enumerate(plan):
            if index and needs.cost < _GOOD_ENOUGH:
                break
            grown = _with_stages(needs, size) if index else needs
            grown = calibrate(grown, rounds, lambda: progress(0.05 + 0.95 * next(done) / total))
            needs = min(needs, grown, key=lambda each: each.cost)
        found.append(needs)
    return min(found, key=lambda each: each.cost).chain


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
