"""The last stage: an answer gets its units, and the warnings about its traces."""

from collections.abc import Sequence

from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.measures import DIMENSIONS
from fluidq.schemas.models import AnyModel
from fluidq.schemas.problem import Problem
from fluidq.schemas.warnings import WARNINGS
from fluidq.service.queues.models import build_system, model_hash
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.solver import Notice

_ERRORS_WITH_FIGURES = (
    "invalid_model",
    "unstable_model",
    "no_unique_solution",
    "target_unreachable",
)


def explained(payload: Payload, units: UnitSystem, warnings: Sequence[Notice]) -> Payload:
    """With the units of the figures in its messages, and with `warnings` before its own."""
    for part in (payload, *payload.get("points", ())):
        if not isinstance(part, dict):
            continue
        for warning in part.get("warnings", ()):
            if WARNINGS[warning["code"]].has_figures:
                warning["detail"] = units.explain(warning["detail"])
        if isinstance(error := part.get("error"), dict):
            error["detail"] = units.explain(error["detail"])
    if warnings:
        payload["warnings"] = [*notices(warnings, root=()), *payload.get("warnings", ())]
    return payload


def labelled(rows: Rows, units: UnitSystem, warnings: Sequence[Notice]) -> Rows:
    """With units in the headings, and with `warnings` at the end of the first row."""
    header, *body = rows
    dimensions = (DIMENSIONS.get(str(name).partition("[")[0]) for name in header)
    header = list(map(units.heading, map(str, header), dimensions))
    if not (warnings and body):
        return [header, *body]
    text = " ".join(notice.detail for notice in warnings)
    return [
        [*header, "trace_warnings"],
        *([*row, None if i else text] for i, row in enumerate(body)),
    ]


def explain_problem(problem: Problem, units: UnitSystem) -> None:
    if problem.code in _ERRORS_WITH_FIGURES:
        problem.detail = units.explain(problem.detail)
        for fault in problem.errors:
            fault.detail = units.explain(fault.detail)


def hash_of(model: AnyModel, limits: Limits) -> str:
    """`model_hash`, where no queue has been built."""
    return (
        model_hash(model, build_system(model, limits)) if model.type == "matrix" else digest(model)
    )
