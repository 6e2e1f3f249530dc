"""What a trace cannot show, for every operation that answers from one."""

import math

from fluidq.schemas.problem import Location
from fluidq.schemas.readable import readable
from fluidq.schemas.units import TIME
from fluidq.service.stages.measured_trace import MeasuredTrace
from fluidq.solver import Notice
from fluidq.solver.traces import rarest_loss

_COARSE_SECONDS = 60


def coarse_samples(measured: MeasuredTrace, drain_time: float = math.inf) -> list[Notice]:
    """`drain_time` is that of a full buffer in the request's units, if there is one."""
    seconds = measured.samples.interval
    drains = drain_time * float(measured.units.size(TIME))
    if seconds <= drains and seconds < _COARSE_SECONDS:
        return []
    length = readable(seconds, TIME, None) if measured.has_real_time else f"length {seconds:.3g}"
    effect = (
        "This buffer drains in less than that, so the real link may lose far more."
        if drains < seconds
        else "A buffer that drains in less than that may lose far more than this says."
    )
    detail = (
        f"Samples of {length} say nothing about bursts shorter than that. {effect} Capture a busy "
        "minute in finer samples, as with tcpdump -s 96 -G 60 -W 1 -w busy.pcap, and give it to a "
        "sizing as bursts."
    )
    return [Notice("coarse_samples", detail, measured.at)]


def beyond_trace(measured: MeasuredTrace, target: float, copies: int = 1) -> list[Notice]:
    """`target` is a probability or a loss ratio."""
    if target >= (rarest := rarest_loss(measured.trace, copies)):
        return []
    among = f", among {copies:,} copies" if copies > 1 else ""
    detail = (
        f"A trace of {measured.trace.samples:,} samples shows nothing rarer than about "
        f"{rarest:.1g}{among}. At {target:g} the answer rests on its worst bursts, and a longer "
        "trace may hold worse ones. Measure for longer."
    )
    return [Notice("beyond_trace", detail, measured.at)]


def unchecked_fit(what: str, at: Location) -> Notice:
    """`what` is the thing that no replay can answer for."""
    detail = (
        "The fitted source was checked against the trace for one thing: the loss at a full buffer "
        f"of one link. This figure was not, since there is no replay of {what}."
    )
    return Notice("unchecked_fit", detail, at)
