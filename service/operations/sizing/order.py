"""The size to order for one trace, at any scale of its traffic."""

import math
from dataclasses import dataclass
from functools import cached_property

from scipy.optimize import brentq

from fluidq.schemas.problem import ProblemError
from fluidq.schemas.sizing import SizeRequest
from fluidq.schemas.units import TIME
from fluidq.service.operations.sizing.fitted_link import FittedLink
from fluidq.service.stages.context import Context
from fluidq.service.stages.measured_trace import MeasuredTrace
from fluidq.service.traces import DAY
from fluidq.solver.traces import Trace
from fluidq.solver.traces.bursts import with_bursts
from fluidq.solver.traces.margin import FEWEST_SAMPLES, Margin, margin
from fluidq.solver.traces.needs import Goal, Load, ReplayedLoad, shifted_sum

# Growth beyond this factor, or shrinking, is a slip in the horizon's unit.
_MOST_GROWTH = 1e12


@dataclass(frozen=True)
class Sizes:
    """What the replay needs, the greater of that and the fitted source's need, and the margin."""

    replay: float
    needed: float
    margin: float

    @property
    def value(self) -> float:
        return self.needed + self.margin


class Order:
    """Every figure is in the request's units. A `scale` is a factor on the traffic."""

    def __init__(self, request: SizeRequest, context: Context) -> None:
        self.request, self.measured = request, context.traces["trace",]
        time = context.units.drain_times.get(("buffer",), 0.0)
        buffer = 0.0 if time else request.buffer or 0.0
        self.goal = Goal(request.loss_ratio, request.capacity, buffer, time)
        self.year = 365.25 * DAY / float(context.units.size(TIME))
        self.scale = _scale(request.growth or 0.0, (request.horizon or 0.0) / self.year)
        # Copies have no replay, but an imitation of their sum shows how its need would vary.
        single = self.measured.trace
        self.trace = single if request.count == 1 else shifted_sum(single, request.count)
        self.capture = context.traces.get(("bursts",))
        self.load = _load(self.trace, self.capture)
        self.confidence = request.confidence if self.trace.samples >= FEWEST_SAMPLES else None
        self.fitted = (
            FittedLink(request, context, self.goal, self.scale)
            if request.fit and single.amount
            else None
        )
        self._replays: dict[float, float] = {}
        self._margins: dict[float, Margin] = {}

    def replay(self, scale: float) -> float:
        if scale not in self._replays:
            self._replays[scale] = scale * self.load.need(self.goal.shrunk(scale))
        return self._replays[scale]

    def margin(self, scale: float) -> Margin:
        """It follows from the trace as measured, in which one period differs from the next."""
        if self.confidence is None:
            return Margin(1.0, 0.0)
        if scale not in self._margins:
            self._margins[scale] = margin(self.trace, self.goal.shrunk(scale), self.confidence)
        return self._margins[scale]

    def sizes(self, scale: float) -> Sizes:
        """The source is sized at the horizon. At other scales it keeps its ratio to the replay."""
        replay, factor = self.replay(scale), self.margin(scale).factor
        needed = replay
        if self.fitted:
            at_horizon = self.replay(self.scale)
            model = self.fitted.value * (replay / at_horizon if at_horizon else scale / self.scale)
            needed = max(replay, model) if self.request.count == 1 else model
        if (capacity := self.goal.capacity) is None:
            return Sizes(replay, needed, needed * (factor - 1))
        added = scale * self.margin(scale).added
        if self.request.bursts and factor > 1 and capacity < scale * self.load.peak_rate:
            added = self.replay(scale * factor) / factor - replay
        return Sizes(replay, needed, max(added, 0.0))

    @cached_property
    def as_measured(self) -> float:
        """What the trace needs with no bursts and no growth."""
        if self.request.count > 1:
            return self.sizes(1.0).needed
        return ReplayedLoad(self.trace).need(self.goal) if self.request.bursts else self.replay(1.0)

    def runs_out(self, current: float) -> float | None:
        """The time from today until the size to order passes `current`."""
        if self.sizes(1.0).value > current:
            return 0.0
        if (growth := self.request.growth or 0.0) <= 0:
            return None

        def excess(logarithm: float) -> float:
            # A buffer may stay at exactly the size in place, 0, for a while.
            return self.sizes(math.exp(logarithm)).value - current or -math.ulp(0.0)

        low, high = 0.0, 0.5
        while excess(high) < 0:
            if high > math.log(_MOST_GROWTH):
                return None
            low, high = high, 2 * high
        return float(brentq(excess, low, high, xtol=1e-7)) / math.log1p(growth) * self.year


def _scale(growth: float, years: float) -> float:
    if abs(logarithm := years * math.log1p(growth)) > math.log(_MOST_GROWTH):
        detail = f"In {years:.3g} years the traffic would change beyond reason. Check the unit."
        raise ProblemError.of("invalid_model", detail, ("horizon",))
    return math.exp(logarithm)


def _load(trace: Trace, bursts: MeasuredTrace | None) -> Load:
    if bursts is None:
        return ReplayedLoad(trace)
    capture = bursts.trace
    if capture.interval > 0.501 * trace.interval or capture.samples < 2:
        detail = (
            "This capture is no finer than the trace, so it shows no further bursts. Give two or "
            "more samples, each at most half as long as the trace's."
        )
    elif not capture.amount:
        detail = "Every value of the capture is 0. Capture a busy time."
    else:
        return with_bursts(trace, capture)
    raise ProblemError.of("invalid_model", detail, ("bursts",))
