"""/v1/dimension: the value at which bounds are just met."""

from fluidq.schemas.planning import DimensionRequest
from fluidq.service.operations.bounded_search import BoundedSearch, varied_parameter
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.capacity import constant_capacity, is_level
from fluidq.service.queues.measure import check_targets
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload


def run(request: DimensionRequest, context: Context) -> Payload:
    parameter = varied_parameter(request.model, request.vary, context.units)
    route = context.silent().route(check_targets(request.targets, request.model, request.method))
    found = BoundedSearch(request, (), parameter, route, context.progress).run()
    value, capacity = found.sizing.value, constant_capacity(request.model)
    return {
        "value": parameter.shown(value),
        "drain_time": value / capacity if capacity and is_level(parameter.path) else None,
        "unit": context.units.label(parameter.dimension),
        "achieved": found.achieved,
        "binding": found.binding,
        "achieved_by_bound": [reading.figure for reading in found.readings],
        "replay_value": None,  # The stages put it in, if the model has traces.
        "measures": found.readings[0].measures,
        "solves": found.sizing.trials,
        "warnings": notices(found.warnings),
    }


_LINK = {
    "type": "multiplexer",
    "sources": [{"count": 10, "peak_rate": 1, "on": 1, "off": 2.5}],
    "capacity": 4.5,
    "buffer": 5,
}
TWO_CLASSES = _LINK | {
    "sources": [
        {"name": "voice", "count": 4, "peak_rate": 1, "on": 1, "off": 1.5},
        {"name": "video", "count": 2, "peak_rate": 3, "on": 2, "off": 7},
    ],
    "capacity": 9.5,
}
LOSS_TARGETS = [
    {"measure": {"figure": "loss_ratio", "source": 0}, "at_most": 1e-3},
    {"measure": {"figure": "loss_ratio", "source": 1}, "at_most": 1e-4},
]

HANDLER = Handler(
    description="The value of one number in the model at which measures just meet bounds: "
    "the smallest buffer or capacity, or the most sources. The search finds its own range and "
    "direction, and the value lies on the side that meets the bound.",
    run=run,
    examples={
        "The smallest buffer for a loss of 1e-9": {
            "model": _LINK,
            "vary": "/buffer",
            "measure": "loss_ratio",
            "at_most": 1e-9,
        },
        "The most sources for a bound on delay": {
            "model": _LINK,
            "vary": "/sources/0/count",
            "measure": {"delay_above": 0.5},
            "at_most": 0.01,
        },
        "The most calls beside video, with a loss target for each": {
            "model": TWO_CLASSES,
            "vary": "/sources/0/count",
            "bounds": LOSS_TARGETS,
        },
        "The capacity that clears a backlog in time": {
            "model": _LINK,
            "vary": "/capacity",
            "measure": {"ccdf_at": 1, "time": 3, "start_level": 5},
            "at_most": 1e-3,
            "between": [4.5, 10],
        },
    },
)
