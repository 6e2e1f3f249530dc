"""What a series' values mean: their unit and their kind, from the request and from the file."""

from collections.abc import Callable

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.traces import Kind
from fluidq.schemas.units import AMOUNT, BIT, CUBIC_METRE, KWH, RATE, Unit, read_unit
from fluidq.service.traces import headings
from fluidq.service.traces.cells.numbers import PERCENT
from fluidq.service.traces.reading import Reading, TraceError, question
from fluidq.service.traces.series import Series
from fluidq.solver.arrays import Floats

IN_CELLS = "in each cell"
_KINDS = ("rate", "amount", "counter", "events")


def given_kind(series: Series, reading: Reading) -> Kind | None:
    return "events" if reading.trace.count_rows else reading.trace.kind or series.kind


def unit_of(series: Series, reading: Reading) -> tuple[Unit | None, bool]:
    """The unit, and whether only a name hints at it. Such a one yields to a unit or a kind."""
    trace, stated = reading.trace, series.unit
    if stated == PERCENT or (not stated and headings.names_percent(series.name)):
        _check_percentages(series, reading)
        stated = None
    if stated and stated.dimension not in (AMOUNT, RATE):
        why = f"The column {quoted(series.name)} holds neither amounts nor rates. Choose another."
        raise TraceError(why, ("column",))
    if trace.unit and stated and _is_renamed(read_unit(trace.unit), stated):
        stated = None
    if trace.unit and stated:
        _check_agreement(read_unit(trace.unit), stated, reading)
    if stated:
        return stated, False
    if trace.unit:
        reading.notes["unit"] = trace.unit
        return read_unit(trace.unit), False
    hint, kind = headings.hinted_unit(series.name), given_kind(series, reading)
    if hint and (not kind or _fits(read_unit(hint), kind)):
        reading.notes["unit"] = hint
        if series.name.lower().endswith(("xkb/s", "rkb/s", "wkb/s")):
            detail = 'kB is read as 1,000 bytes, but sysstat means 1,024. If so, give "KiB/s".'
            reading.warn("unit_assumed", detail, "unit")
        return read_unit(hint), True
    if word := headings.unknown_unit(series.name):
        detail = f"{quoted(word)} in the heading is no known unit. Give unit, such as Mbit/s, kWh "
        reading.ask(TraceError(detail + "or, for things counted, items/s.", ("unit",)))
    elif reading.needs_unit:
        detail = "This trace's values have no unit, while others have one. Give it, such as B."
        reading.ask(TraceError(detail, ("unit",)))
    return None, False


def kind_of(
    series: Series,
    unit: Unit | None,
    is_hint: bool,
    values: Floats,
    is_steady: Callable[[], bool],
    reading: Reading,
) -> Kind:
    """`values` are in the order of time. If the kind must be asked for, the likeliest is given."""
    if kind := given_kind(series, reading):
        if unit and not _fits(unit, kind):
            wanted = "a rate, such as Mbit/s" if kind == "rate" else "an amount, such as B"
            detail = f'A trace of kind "{kind}" takes the unit of {wanted}. Change one of the two.'
            raise TraceError(detail, ("unit" if reading.trace.unit else "kind",))
        return kind
    if unit and unit.dimension == RATE:
        return "rate"
    changes = np.diff(values[~np.isnan(values)])
    rises = np.count_nonzero(changes > 0)
    grows = rises >= 4 and np.count_nonzero(changes < 0) <= rises / 5
    is_named = headings.names_counter(series.name)
    if reading.trace.counter_bits:
        return "counter"
    if unit and grows and is_named:
        return _assumed("counter", "the readings of a running counter", series, reading)
    if unit is None or (is_named and is_hint):
        why = (
            "A value may be the rate during its interval, the amount in it, a running counter or "
            "the size of one arrival, and nothing in the file tells."
        )
        reading.ask(question("kind", why, _KINDS))
        detail = "Give the values' unit too, such as Mbit/s or kWh, unless they are plain numbers."
        reading.ask(TraceError(detail, ("unit",)))
    elif grows:
        why = "These amounts mostly grow, as a running counter does."
        reading.ask(question("kind", why, _KINDS[1:3]))
    elif not is_steady():
        why = "These amounts come at uneven times, as packets do."
        reading.ask(question("kind", why, _KINDS[1::2]))
    elif is_hint:
        return _assumed("amount", "the amount in each interval", series, reading)
    return "amount"


def _assumed(kind: Kind, meaning: str, series: Series, reading: Reading) -> Kind:
    detail = f"By its name, {quoted(series.name)} is read as {meaning}. If it is not, give kind."
    reading.warn("kind_assumed", detail, "kind")
    return kind


def _fits(unit: Unit, kind: Kind) -> bool:
    return (kind == "rate") == (unit.dimension == RATE)


def _is_renamed(given: Unit, stated: Unit) -> bool:
    """A thing counted may go by another name, such as req/s for tps."""
    are_things = not {given.base, stated.base} & {BIT, KWH, CUBIC_METRE}
    return are_things and (given.dimension, given.size) == (stated.dimension, stated.size)


def _check_agreement(given: Unit, stated: Unit, reading: Reading) -> None:
    in_cells = reading.notes["unit"] == IN_CELLS
    is_alike = (given.dimension, given.base) == (stated.dimension, stated.base)
    if given != stated and not (in_cells and is_alike):
        said = "other units in its cells" if in_cells else quoted(reading.notes["unit"])
        detail = f"This is {quoted(reading.trace.unit)}, but the trace has {said}. Leave it out."
        raise TraceError(detail, ("unit",))


def _check_percentages(series: Series, reading: Reading) -> None:
    """With a kind and no unit they are plain numbers, on a link whose capacity is 100."""
    trace = reading.trace
    if trace.scale is None and (trace.unit or series.unit or not trace.kind):
        detail = (
            "The values are percentages, and the capacity that they are of is missing. Export "
            "the traffic itself, or give a hundredth of the capacity as scale, with its unit: "
            'for 1 Gbit/s, scale 10 and unit "Mbit/s".'
        )
        raise TraceError(detail, ("scale",))
