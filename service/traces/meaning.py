"""What a series' values mean: their unit and their kind, from the request and from the file."""

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.traces import Kind, Trace
from fluidq.schemas.units import RATE, Unit, read_unit
from fluidq.service.traces.faults import TraceError, ask_for
from fluidq.service.traces.series import Series
from fluidq.solver.arrays import Floats

_KINDS = ("rate", "amount", "counter", "events")


def unit_of(series: Series, trace: Trace) -> Unit | None:
    if trace.unit is None:
        return series.unit
    given, found = read_unit(trace.unit), series.unit
    if found is None:
        series.reading["unit"] = trace.unit
        return given
    in_cells = series.reading["unit"] == "in each cell"
    if given == found or (
        in_cells and (given.dimension, given.base) == (found.dimension, found.base)
    ):
        return found
    said = "other units in its cells" if in_cells else quoted(series.reading["unit"])
    detail = f"This is {quoted(trace.unit)}, but the trace has {said}. Leave one of the two out."
    raise TraceError(detail, ("unit",))


def fits_kind(unit: Unit, kind: Kind) -> bool:
    return (kind == "rate") == (unit.dimension == RATE)


def kind_of(series: Series, trace: Trace, unit: Unit | None, values: Floats, steps: Floats) -> Kind:
    """`values` are in the order of time, and `steps` lie between their stamps."""
    kind = trace.kind or series.kind
    if kind and unit and not fits_kind(unit, kind):
        wanted = "a rate, such as Mbit/s" if kind == "rate" else "an amount, such as B"
        detail = (
            f'A trace of kind "{kind}" takes the unit of {wanted}. Change the unit or the kind.'
        )
        raise TraceError(detail, ("unit" if trace.unit else "kind",))
    if kind:
        return kind
    if unit is None:
        why = (
            "A value may be the rate during its interval, the amount in it, a running counter or "
            "the size of one arrival, and there is no unit to tell."
        )
        raise ask_for("kind", why, _KINDS)
    if unit.dimension == RATE:
        return "rate"
    changes = np.diff(values)
    if (changes > 0).sum() >= 4 and (changes < 0).sum() <= (changes > 0).sum() / 5:
        raise ask_for("kind", "These amounts mostly grow, as a running counter does.", _KINDS[1:3])
    if len(steps) > 2 and np.isclose(steps, np.median(steps), rtol=0.2, atol=0).mean() <= 0.5:
        raise ask_for("kind", "These amounts come at uneven times, as packets do.", _KINDS[1::2])
    return "amount"
