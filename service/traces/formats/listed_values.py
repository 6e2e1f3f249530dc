"""A trace that comes as a list of `values` in the request."""

from fractions import Fraction

import numpy as np

from fluidq.schemas.quantities import Quantity
from fluidq.schemas.units import AMOUNT, RATE, TIME, Unit
from fluidq.service.traces.meaning import IN_CELLS
from fluidq.service.traces.reading import Places, Reading
from fluidq.service.traces.series import Export, Series, listed_stamps
from fluidq.service.traces.stamps import Stamps, number_stamps


def read_values(reading: Reading) -> Export:
    given, places, unit = reading.trace.values or [], Places(field="values"), None
    if Quantity in set(map(type, given)):
        unit, reading.notes["unit"] = _common_unit(given, places), IN_CELLS
        given = [float(each.exact) if isinstance(each, Quantity) else each for each in given]
    series = Series(np.array(given, float), _stamps(reading), places, unit=unit, written=given)
    return Export.single("values", series)


def _stamps(reading: Reading) -> Stamps | None:
    if not (times := reading.trace.times):
        return None
    if Quantity not in set(map(type, times)):
        return listed_stamps(times, reading)
    for row, each in enumerate(times):
        if isinstance(each, Quantity) and each.unit.dimension != TIME:
            raise Places(field="times").fault(row, f"Give {TIME}.")
    seconds = [float(each.exact) if isinstance(each, Quantity) else each for each in times]
    return number_stamps(np.array(seconds, float), 1.0)


def _common_unit(given: list[float | None], places: Places) -> Unit:
    first = next(each.unit for each in given if isinstance(each, Quantity))
    for row, each in enumerate(given):
        unit = each.unit if isinstance(each, Quantity) else None
        fits = unit and (unit.dimension, unit.base) == (first.dimension, first.base)
        if each and not (fits and first.dimension in (AMOUNT, RATE)):
            raise places.fault(row, "Give every value a unit of one kind of amount or rate.")
    return Unit(first.dimension, Fraction(1), first.base)
