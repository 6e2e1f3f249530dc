"""/v1/sensitivity: the elasticity of one measure to each of a model's numbers."""

from functools import partial

from fluidq.schemas.models import AnyModel
from fluidq.schemas.planning import SensitivityRequest
from fluidq.service.operations.dimension import TWO_CLASSES
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.measure import Reading, check_targets, read_measure
from fluidq.service.queues.parameter import Parameter, real_numbers
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import as_solver_errors, notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.solver import Notice
from fluidq.solver.planning.elasticity import Elasticity, Sample, elasticity

_NONE = Elasticity(None, None)
_COLUMNS = ("vary", "elasticity", "error", "below", "above")


def run(request: SensitivityRequest, context: Context) -> Payload:
    pointers, times = request.vary or real_numbers(request.model), context.units.drain_times
    remedy = "List fewer in vary"
    context.limits.check("max_sweep_values", len(pointers), "elasticities", remedy, ("vary",))
    parameters = [
        Parameter.find(request.model, each, times, ("vary", i)) for i, each in enumerate(pointers)
    ]
    route = context.silent().route(check_targets(request.targets, request.model, request.method))

    def read(model: AnyModel) -> Reading:
        return route.answer(route.queue(model), partial(read_measure, request.measure))

    def sample(parameter: Parameter, factor: float) -> Sample:
        with as_solver_errors():
            reading = read(parameter.set_to(factor * (parameter.value or 0.0)))
        return reading.figure, reading.error

    centre = read(request.model)
    entries, warnings = [], list(centre.warnings)
    for done, (vary, parameter) in enumerate(zip(pointers, parameters, strict=True), 1):
        if why := _why_none(parameter, centre):
            found = _NONE
        elif parameter.value == 0:
            found = Elasticity(0.0, 0.0)
        else:
            found = elasticity(partial(sample, parameter), (centre.figure, centre.error))
        warnings += _notices(found, why, parameter)
        figures = (vary, found.value, found.error, found.below, found.above)
        entries.append(dict(zip(_COLUMNS, figures, strict=True)))
        context.progress(done / len(pointers))
    unique = dict.fromkeys(warnings)
    return {"achieved": centre.figure, "elasticities": entries, "warnings": notices(unique)}


def _why_none(parameter: Parameter, centre: Reading) -> Notice | None:
    if not centre.figure > 0:
        return Notice("no_elasticity", "The measure is zero here, so it has no relative change.")
    if parameter.whole:
        detail = "A count changes only in whole steps. Sweep it to see its effect."
    elif parameter.value is None:
        detail = "This number is infinite or not given. Give it a value in the model."
    else:
        return None
    return Notice("no_elasticity", detail, parameter.path)


def _notices(found: Elasticity, why: Notice | None, parameter: Parameter) -> list[Notice]:
    if why:
        return [why]
    if found.is_kink:
        below, above = (
            "a jump" if side is None else f"an elasticity of {side:.4g}"
            for side in (found.below, found.above)
        )
        detail = (
            f"The measure is not smooth at this value, as happens where a state's rate equals the "
            f"capacity. It has {below} just below it, and {above} just above."
        )
        return [Notice("kink", detail, parameter.path)]
    if found.value is None:
        detail = "The model has no answer if this number changes alone. Sweep it with others."
        return [Notice("no_elasticity", detail, parameter.path)]
    return []


def rows(request: SensitivityRequest, context: Context) -> Rows:
    """A row for each number. The first row ends with the warnings."""
    answer = run(request, context)
    told = " ".join(f"{w['pointer'] or ''} {w['detail']}".strip() for w in answer["warnings"])
    body = (
        [*entry.values(), None if i else told] for i, entry in enumerate(answer["elasticities"])
    )
    return [[*_COLUMNS, "warnings"], *body]


HANDLER = Handler(
    description="Which number matters most: by how many percent a measure grows when each number "
    "in the model grows by 1%, with an error estimate. As CSV: a row for each number.",
    run=run,
    rows=rows,
    examples={"What the loss depends on": {"model": TWO_CLASSES, "measure": "loss_ratio"}},
)
