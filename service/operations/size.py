"""/v1/size: from a trace to the capacity or the buffer to order."""

from dataclasses import replace

import numpy as np

from fluidq.schemas.sizing import SizeRequest
from fluidq.service.operations import trace
from fluidq.service.operations.episodes import when_lost
from fluidq.service.operations.handler import Handler
from fluidq.service.operations.sizing.cautions import LONGEST_BUFFER, cautions
from fluidq.service.operations.sizing.order import Order
from fluidq.service.operations.sizing.report import report
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload
from fluidq.solver.traces.margin import backtest
from fluidq.solver.traces.needs import Goal
from fluidq.solver.traces.trend import WEEKS_A_YEAR, trend

_MOST_POINTS = 10


def run(request: SizeRequest, context: Context) -> Payload:
    order = Order(request, context)
    answer = sized(order) | {
        "curve": _curve(order) if request.count == 1 and order.trace.amount else []
    }
    answer["trace"] = trace.run(request, context)
    if request.report is not None:
        answer["report"] = report(request, answer, context.units)
    return answer


def sized(order: Order) -> Payload:
    """The response without what only a plot needs."""
    request, measured, scale, goal = order.request, order.measured, order.scale, order.goal
    sizes, today, is_single = order.sizes(scale), order.sizes(1.0), request.count == 1
    tested = (
        backtest(order.trace, goal, order.confidence) if order.confidence and is_single else None
    )
    growth = None
    if measured.has_real_time:
        growth = trend(measured.trace, measured.starts, order.year / WEEKS_A_YEAR)
    before, after = (today.replay, sizes.replay) if is_single else (today.needed, sizes.needed)
    capacity, buffer = goal.link(sizes.value)
    reading = [*measured.warnings(), *(order.capture.warnings() if order.capture else ())]
    return {
        "sought": request.sought,
        "value": sizes.value,
        "unit": measured.units.label(request.dimension),
        "drain_time": buffer / capacity if capacity else None,
        "step": min((step for step in request.steps if step >= sizes.value), default=None),
        "replay_value": sizes.replay if is_single else None,
        "model_value": order.fitted and order.fitted.value,
        "achieved": order.fitted and order.fitted.achieved,
        "confidence": order.confidence,
        "parts": {
            "measured": order.as_measured,
            "bursts": before - order.as_measured,
            "growth": after - before,
            "model": sizes.needed - after,
            "margin": sizes.margin,
        },
        "backtest": tested,
        "current": None if request.current is None else _current(order, request.current),
        "trend": growth,
        "mean_rate": request.count * measured.trace.mean_rate,
        "peak_rate": request.count * measured.trace.peak_rate,
        **(_losses(order, sizes.replay, scale)[1] if is_single else _NO_LOSSES),
        "curve": [],
        "trace": None,
        "warnings": notices([*reading, *cautions(order, sizes, tested, growth)], root=()),
    }


_NO_LOSSES: Payload = {"episodes": [], "worst_hour": None, "worst_day": None}


def _losses(order: Order, size: float, scale: float) -> tuple[float, Payload]:
    """The loss ratio of a replay, and when it loses."""
    lost = scale * order.load.lost(*order.goal.shrunk(scale).link(size / scale))
    ratio = min(float(lost.sum()) / (scale * order.trace.amount or 1.0), 1.0)
    return ratio, when_lost(order.measured, lost, scale)


def _current(order: Order, size: float) -> Payload:
    if order.fitted and order.request.count > 1:
        ratio, losses = order.fitted.loss_ratio(size), _NO_LOSSES
    else:
        ratio, losses = _losses(order, size, 1.0)
    meets = ratio <= order.goal.loss_ratio * (1 + 1e-9)
    runs_out = order.runs_out(size)
    return {"value": size, "loss_ratio": ratio, "meets": meets, "runs_out": runs_out, **losses}


def _curve(order: Order) -> list[Payload]:
    """Round buffers from a tenth of a sample to a thousand samples, and the one of the answer."""
    measured, scale, need = order.trace, order.scale, order.replay(order.scale)
    own_capacity, own_buffer = order.goal.link(need)
    is_time = bool(order.goal.drain_time)
    own = order.goal.drain_time or own_buffer
    per_time = 1.0 if is_time else scale * measured.mean_rate
    low = 0.1 * (order.capture or order.measured).trace.interval * per_time
    high = min(1000 * measured.interval, LONGEST_BUFFER * measured.duration) * per_time
    sizes = [
        x for x in _round_values(min(low, own / 3 or low), max(high, own)) if abs(x - own) > x / 20
    ]
    plain = Goal(order.goal.loss_ratio)
    goals = [replace(plain, drain_time=x) if is_time else replace(plain, buffer=x) for x in sizes]
    capacities = scale * order.load.capacities([goal.shrunk(scale) for goal in (plain, *goals)])
    links = {goal.link(c) for goal, c in zip((plain, *goals), capacities.tolist(), strict=True)}
    if own_buffer:
        links.add((own_capacity, own_buffer))
    return [
        {"buffer": buffer, "capacity": capacity, "drain_time": buffer / capacity}
        for capacity, buffer in sorted(links, key=lambda link: link[1])
        if capacity
    ]


def _round_values(low: float, high: float) -> list[float]:
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        values = [x for k in decades for d in digits if low <= (x := float(f"{d}e{k}")) <= high]
        if len(values) <= _MOST_POINTS:
            return values
    return values[:: -(-len(values) // _MOST_POINTS)]


HANDLER = Handler(
    description="From a measured trace to the capacity or the buffer to order: what the trace "
    "needed, and what bursts, growth and a margin for the next period add to that.",
    run=run,
    examples={
        "A link for the next two years": {
            "trace": trace.EXAMPLE | {"values": [(37 * k) % 50 + k % 7 for k in range(96)]},
            "buffer": "1 s",
            "loss_ratio": 0.02,
            "fit": False,
            "growth": "30%",
            "horizon": "2 y",
            "current": "100 Mbit/s",
            "steps": ["100 Mbit/s", "1 Gbit/s"],
        },
    },
)
