"""/v1/trace: how a trace is read."""

import numpy as np

from fluidq.schemas.trace_operations import TraceRequest
from fluidq.schemas.units import TIME
from fluidq.service.operations.handler import Handler
from fluidq.service.stages.context import Context
from fluidq.service.traces import Samples
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload
from fluidq.solver.traces import Trace

_PLOTTED_STEPS = 500
EXAMPLE = {"values": [12, 31, 44, 18, 9, 27, 52, 14], "unit": "Mbit/s", "interval": "1 s"}


def run(_request: TraceRequest, context: Context) -> Payload:
    measured = context.traces["trace",]
    samples, trace = measured.samples, measured.in_units(context.units)
    second = float(1 / context.units.size(TIME))
    end = samples.starts[-1] + trace.lengths[-1] / second
    return {
        "format": samples.format,
        "kind": samples.kind,
        "reading": samples.reading,
        "names": samples.names,
        "preview": samples.preview and samples.preview.model_dump(),
        "start": samples.time_at(0.0),
        "end": samples.time_at(end),
        "offset": None if samples.offset is None else samples.offset * second,
        "samples": trace.samples,
        "interval": samples.interval / float(context.units.size(TIME)),
        "duration": trace.duration,
        "mean_rate": trace.mean_rate,
        "peak_rate": trace.peak_rate,
        "p95_rate": trace.percentile(0.95),
        "series": _series(trace, samples, second),
        "warnings": notices(measured.warnings(), root=()),
    }


def _series(trace: Trace, samples: Samples, second: float) -> Payload:
    firsts = np.arange(0, trace.samples, -(-trace.samples // _PLOTTED_STEPS))
    lengths, starts = np.add.reduceat(trace.lengths, firsts), samples.starts[firsts]
    return {
        "times": lengths.cumsum() - lengths,
        "starts": starts * second,
        "durations": lengths,
        "clock": samples.clock.wall(starts)
        if samples.clock and samples.origin is not None
        else None,
        "rates": np.add.reduceat(trace.rates * trace.lengths, firsts) / lengths,
        "peaks": np.maximum.reduceat(trace.rates, firsts),
    }


HANDLER = Handler(
    description="How a list of values or a monitoring export is read: its format, its samples, "
    "its mean and peak rates, and a short series to plot. What is ambiguous is refused, with the "
    "choices.",
    run=run,
    examples={
        "A list of rates": {"trace": EXAMPLE},
        "A CSV file": {
            "trace": {"text": "time,load (Mbit/s)\n2025-03-17 23:00,25.6\n2025-03-17 23:05,10.9\n"}
        },
    },
)
