"""The warnings of a sizing: where the trace cannot bear the size out."""

from collections.abc import Iterator

from fluidq.schemas.units import RATE
from fluidq.service.operations.sizing.order import Order, Sizes
from fluidq.service.stages.trace_warnings import beyond_trace, coarse_samples, unchecked_fit
from fluidq.solver import Notice
from fluidq.solver.traces.bursts import TabulatedLoad
from fluidq.solver.traces.margin import FEWEST_SAMPLES, Backtest
from fluidq.solver.traces.trend import Trend

# With a greater share of the whole trace in the buffer, the replay's empty start decides.
LONGEST_BUFFER = 0.05


def cautions(
    order: Order, sizes: Sizes, backtest: Backtest | None, trend: Trend | None
) -> Iterator[Notice]:
    request, measured = order.request, order.measured
    if not measured.trace.amount:
        yield Notice("no_traffic", "Every value of the trace is 0. Check its column.", ("trace",))
        return
    capacity, buffer = order.goal.link(sizes.needed)
    needs_buffer = bool(buffer) or request.sought == "capacity"
    finest = order.capture or measured
    yield from coarse_samples(finest, buffer / capacity if capacity else float("inf"))
    if needs_buffer:
        yield from beyond_trace(measured, request.loss_ratio, request.count)
    yield from _of_replay(order, sizes)
    yield from _of_margin(order, sizes, backtest)
    if trend and trend.low > (request.growth or 0.0):
        detail = (
            f"The weekly means grow by {trend.growth:.0%} a year ({trend.low:.0%} to "
            f"{trend.high:.0%}), from {trend.weeks} weeks, which may also be a season. The size "
            "does not allow for that: give growth and horizon."
        )
        yield Notice("trend", detail, ("growth",))
    if request.steps and max(request.steps) < sizes.value:
        yield Notice("no_step", "None of the sizes on offer is enough. Add a greater.", ("steps",))
    if order.fitted:
        # One copy has its replay, and its worst hour, for all that a daily cycle does.
        skipped = "daily_cycle" if request.count == 1 else None
        yield from (notice for notice in order.fitted.warnings if notice.code != skipped)
    if request.count > 1:
        yield unchecked_fit("independent copies of a trace", ("count",))


def _of_replay(order: Order, sizes: Sizes) -> Iterator[Notice]:
    if isinstance(order.load, TabulatedLoad):
        error = order.load.error(order.goal.shrunk(order.scale), sizes.replay / order.scale)
        detail = f"The bursts were replayed at some rates only: the size may be off by {error:.2%}."
        yield Notice("approximate", detail, ("bursts",))
    capacity, buffer = order.goal.link(sizes.replay)
    mean, units = order.scale * order.trace.mean_rate, order.measured.units
    if buffer > LONGEST_BUFFER * order.scale * order.trace.amount:
        detail = (
            "This buffer holds much of the whole trace. The replay ends before it has had to "
            "drain, and so needs too little. Measure for longer."
        )
        yield Notice("long_buffer", detail, ("trace",))
    if capacity < mean * (1 - 1e-12) and order.request.count == 1:
        detail = (
            f"The replay meets the target with {units.readable(capacity, RATE)}, which is less "
            f"than the mean rate of {units.readable(mean, RATE)}. Such a link never catches "
            "up, and loses its shortfall once the buffer is full. Order more than the mean rate."
        )
        yield Notice("below_mean", detail, ("trace",))


def _of_margin(order: Order, sizes: Sizes, backtest: Backtest | None) -> Iterator[Notice]:
    if order.confidence is None:
        if order.request.confidence is not None:
            detail = (
                f"A trace of {order.trace.samples} samples cannot show how its need varies, so "
                f"this size has no margin. Measure {FEWEST_SAMPLES} samples or more."
            )
            yield Notice("too_short", detail, ("trace",))
        return
    if backtest and backtest.falls_short(order.confidence):
        detail = (
            f"Sized on earlier parts of this trace, the same margin held in only {backtest.held} "
            f"of {backtest.trials} later parts. The traffic changes more than it shows beforehand: "
            "raise the confidence, or give its growth."
        )
        yield Notice("backtest_short", detail, ("confidence",))
    factor, capacity = order.margin(order.scale).factor, order.goal.capacity
    if capacity and sizes.margin and capacity < factor * order.scale * order.trace.mean_rate:
        detail = (
            f"The next period may need {factor:.2f} times the capacity, which would put the mean "
            "rate above this link's. A buffer then only postpones the loss. Size the capacity."
        )
        yield Notice("little_headroom", detail, ("capacity",))
