"""/v1/sweep: the measures, or a sizing, at many values of up to three numbers."""

import math
from collections.abc import Sequence

from fluidq.schemas.measures import MEASURES
from fluidq.schemas.planning import SweepRequest, pointers_of
from fluidq.schemas.problem import ProblemError, pointer
from fluidq.schemas.units import AMOUNT, TIME
from fluidq.service.operations.dimension import LOSS_TARGETS, TWO_CLASSES
from fluidq.service.operations.handler import Handler
from fluidq.service.operations.sweep_parts import PARTS
from fluidq.service.operations.sweep_points import Sweep
from fluidq.service.stages.context import Context
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.failures import as_problems
from fluidq.service.wire.payload import Payload, Rows


def run(request: SweepRequest, context: Context) -> Payload:
    sweep, units = Sweep(request, context), context.units
    grid, everything = sweep.grid, range(sweep.count)
    outcomes = context.part_results or sweep.outcomes(everything)
    _check_model_itself(request, sweep, outcomes)
    points = []
    places = (indexes for row in grid.rows(everything) for indexes in row)
    for indexes, outcome in zip(places, outcomes, strict=True):
        values = grid.values(indexes)
        for number, amount in outcome.pop("amounts", ()):
            values[number] = amount
        points.append({"value": values if request.axes else values[0], **outcome})
    labels = [units.label(axis.parameter.dimension) for axis in grid.axes]
    named: Payload = {"unit": None, "axis_units": labels} if request.axes else {"unit": labels[0]}
    if grid.sought:
        named["found_unit"] = units.label(grid.sought.dimension)
    return named | {"points": points, "warnings": []}


def _check_model_itself(request: SweepRequest, sweep: Sweep, outcomes: Sequence[Payload]) -> None:
    """Refuses the request if every point fails with an error that the model has as it was sent."""
    first = outcomes[0].get("error")
    if not first or any(outcome.get("error") != first for outcome in outcomes):
        return
    varied = (path for axis in sweep.grid.axes for path in axis.parameter.paths)
    if [fault["pointer"] for fault in first["errors"]] in (
        [pointer(("model", *p))] for p in varied
    ):
        return
    try:
        with as_problems():
            sweep.route.queue(request.model)
    except ProblemError as error:
        if error.problem.model_dump() == first:
            raise


def rows(request: SweepRequest, context: Context) -> Rows:
    """A row for each point, and a column for each measure that applies at any."""
    answer = run(request, context)
    points = answer["points"]
    columns = _value_columns(request, answer) | _figure_columns(request, answer, context.units)
    for name in MEASURES:
        column = [point.get("measures", {}).get(name) for point in points]
        if any(figure is not None for figure in column):
            columns[name] = column
    columns["warnings"] = [" ".join(w["detail"] for w in p.get("warnings", ())) for p in points]
    columns["error"] = [point.get("error", {}).get("code") for point in points]
    columns["detail"] = [point.get("error", {}).get("detail") for point in points]
    return [list(columns), *zip(*columns.values(), strict=True)]


Columns = dict[str, list[str | float | None]]


def _heading(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def _value_columns(request: SweepRequest, answer: Payload) -> Columns:
    values = [point["value"] if request.axes else [point["value"]] for point in answer["points"]]
    names = [" ".join(pointers_of(axis.vary)) for axis in request.axes] or ["value"]
    units = answer["axis_units"] if request.axes else [answer["unit"]]
    return {
        _heading(name, unit): ["inf" if value == math.inf else value for value in column]
        for name, unit, column in zip(names, units, zip(*values, strict=True), strict=True)
    }


def _figure_columns(request: SweepRequest, answer: Payload, units: UnitSystem) -> Columns:
    points, fields = answer["points"], {}
    if request.find:
        fields["found"] = _heading("found", answer["found_unit"])
        if request.find.bounds:
            fields["binding"] = "binding"
    if any("drain_time" in point for point in points):
        fields["drain_time"] = _heading("drain_time", units.label(TIME))
    if request.targets and not isinstance(request.measure or request.targets[0].measure, str):
        fields["achieved"] = "achieved"
    columns = {heading: [point.get(name) for point in points] for name, heading in fields.items()}
    for index, probability in enumerate(request.quantiles):
        levels = [
            point["quantiles"][index]["level"] if "quantiles" in point else None for point in points
        ]
        columns[_heading(f"quantile {probability!r}", units.label(AMOUNT))] = levels
    return columns


HANDLER = Handler(
    description="The measures at each of many values of up to three numbers in the model, or with "
    "`find` a sizing at each. A point that has no answer gets a problem of its own, and spoils no "
    "other. As CSV: a row for each point.",
    run=run,
    rows=rows,
    parts=PARTS,
    examples={
        "Loss against the buffer": {
            "model": {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": 1},
            "vary": "/buffer",
            "values": [1, 2, 4, 8, 16],
        },
        "Loss over capacity and buffer": {
            "model": TWO_CLASSES,
            "axes": [
                {"vary": "/capacity", "values": [5.5, 7.5]},
                {"vary": "/buffer", "values": [1, 3, 9]},
            ],
        },
        "How many calls fit beside 1, 2 or 3 video streams": {
            "model": TWO_CLASSES,
            "vary": "/sources/1/count",
            "values": [1, 2, 3],
            "find": {"vary": "/sources/0/count", "bounds": LOSS_TARGETS},
        },
    },
)
