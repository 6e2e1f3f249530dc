"""A Markov source that loads a queue as a trace does."""

from collections.abc import Callable
from dataclasses import dataclass

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError, Notice
from fluidq.solver.systems import MarkovSource
from fluidq.solver.traces.checks import Check, check, check_points, poor_fit
from fluidq.solver.traces.growth import fitted_chain
from fluidq.solver.traces.patterns import daily_cycle, drift
from fluidq.solver.traces.trace import Trace

DEFAULT_STATES = 100
# Time grows with the cube of the states, and more than this gain little.
_MOST_STATES = 200
# The share of the work that comes before the checks.
_FITTING = 0.75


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
    progress: Callable[[float], None] = lambda share: None,
) -> Fit:
    """A source of at most `states` states, with the trace's mean rate.

    `day` is the length of a day in the trace's time, if that is known. `progress` is told the
    share of the work that is done. The same trace always gives the same source.
    """
    states = DEFAULT_STATES if states is None else states
    if states < 1:
        raise InvalidModelError(f"This is {states}. Give 1 or more.", ("states",))
    if not (mean := trace.mean_rate):
        raise InvalidModelError("The trace is zero throughout. Give one with traffic.", ("trace",))
    step = trace.duration / trace.samples
    scaled = Trace(trace.rates / mean, trace.durations / step)
    chain = fitted_chain(scaled, min(states, _MOST_STATES), lambda done: progress(_FITTING * done))
    generator, rates = chain.generator / step, chain.rates * mean
    source, points, checks = MarkovSource(generator, rates), check_points(trace), []
    for done, point in enumerate(points, 1):
        checks.append(check(trace, source, *point))
        progress(_FITTING + (1 - _FITTING) * done / len(points))
    warnings = poor_fit(tuple(checks)) + drift(trace, day) + daily_cycle(trace, day)
    return Fit(generator, rates, source, tuple(checks), tuple(warnings))
