"""Cuts a long sweep into spans of points, which several solver processes can answer."""

from itertools import pairwise

from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.planning import SweepRequest
from fluidq.schemas.request_tree import map_numbers
from fluidq.schemas.traces import Trace
from fluidq.service.operations.handler import Parts
from fluidq.service.operations.sweep_points import Sweep
from fluidq.service.stages.context import Context
from fluidq.service.stages.pipeline import staged
from fluidq.service.wire.payload import Payload

_SWEEP = OPERATIONS["sweep"]
# A part's first search has no neighbour to start from, and its small models fill no stack.
_LEAST_POINTS = 8


def _spans(request: SweepRequest, context: Context, most: int) -> list[range]:
    """Two to `most` of them, or none. Points that share a fit or a solve stay together."""
    numbers: list[object] = []
    map_numbers(request.model, lambda value, *_: numbers.append(value))
    if any(isinstance(each, Trace) for each in numbers):
        return []
    with staged(_SWEEP, request, context, run=lambda *_: {}) as plain:  # No trace, so no replay.
        assert isinstance(plain.request, SweepRequest)
        sweep = Sweep(plain.request, plain.context)
    block = len(sweep.grid.axes[-1].values) if sweep.shares_rows else 1
    blocks = sweep.count // block
    if (count := min(most, blocks, sweep.count // _LEAST_POINTS)) < 2:
        return []
    return [
        range(*ends) for ends in pairwise(blocks * k // count * block for k in range(count + 1))
    ]


def _run(request: SweepRequest, context: Context, span: range) -> list[Payload]:
    return Sweep(request, context).outcomes(span)


PARTS = Parts(_spans, _run)
