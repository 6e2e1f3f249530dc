"""A Markov source that loads a queue as a trace does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError, Notice
from fluidq.solver.systems import MarkovSource
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.checks import Check, check, check_points, poor_fit, poor_shared_fit
from fluidq.solver.traces.growth import chain_for_copies, chain_for_one
from fluidq.solver.traces.patterns import daily_cycle, drift
from fluidq.solver.traces.shared_targets import SharedTargets
from fluidq.solver.traces.sharing import Sharing
from fluidq.solver.traces.trace import Trace

DEFAULT_STATES = 100
# Time grows with the cube of the states, and more than this gain little.
_MOST_STATES = 128
# The share of the work that comes before the checks.
_FITTING = 0.75
# A swing above the mean that is smaller than this does not matter to any link.
_FLAT = 1e-6


@dataclass(frozen=True, eq=False)
class Fit:
    """The source sends at `rates[i]` while the chain with this `generator` is in state i."""

    generator: Floats
    rates: Floats
    source: MarkovSource
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]


def fit(
    trace: Trace,
    states: int | None = None,
    *,
    day: float | None = None,
    sharing: Sharing | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Fit:
    """A source of at most `states` states, with the trace's mean rate.

    `day` is the length of a day in the trace's time, if that is known. `progress` is told the
    share of the work that is done. The same trace always gives the same source.

    With `sharing` the source is made for several copies on one link. It then has no `checks`,
    which are those of one copy, and it warns by an estimate for them all.
    """
    states = DEFAULT_STATES if states is None else states
    if states < 1:
        raise InvalidModelError(f"This is {states}. Give 1 or more.", ("states",))
    if not (mean := trace.mean_rate):
        raise InvalidModelError("The trace is zero throughout. Give one with traffic.", ("trace",))
    step = trace.duration / trace.samples
    scaled = Trace(trace.rates / mean, trace.durations / step)
    states = min(states, _MOST_STATES)
    if states == 1 or scaled.peak_rate < 1 + _FLAT:
        chain, sharing = Chain(np.zeros((1, 1)), np.ones(1)), None
    elif sharing:
        targets = SharedTargets.of(scaled, sharing.in_units(mean * step, step))
        shared = chain_for_copies(scaled, states, targets, progress)
        chain = shared.chain
    else:
        chain = chain_for_one(scaled, states, lambda done: progress(_FITTING * done)).chain
    generator, rates = chain.generator / step, chain.rates * mean
    source = MarkovSource(generator, rates)
    checks = () if sharing else tuple(_checks(trace, Chain(chain.jumps / step, rates), progress))
    warnings = poor_shared_fit(shared) if sharing else poor_fit(checks)
    warnings += drift(trace, day) + daily_cycle(trace, day)
    progress(1.0)
    return Fit(generator, rates, source, checks, tuple(warnings))


def _checks(trace: Trace, chain: Chain, progress: Callable[[float], None]) -> Iterator[Check]:
    points = check_points(trace)
    for done, point in enumerate(points):
        progress(_FITTING + (1 - _FITTING) * done / len(points))
        yield check(trace, chain, *point)
