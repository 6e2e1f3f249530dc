"""From the traces in a request to the solver's, and to the Markov sources fitted to them."""

import binascii
from base64 import b64decode
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from cachetools import LRUCache

from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.models import ModelRequest
from fluidq.schemas.problem import Location, ProblemError
from fluidq.schemas.quantities import Quantity
from fluidq.schemas.request import Request
from fluidq.schemas.request_tree import map_numbers
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import AMOUNT, RATE, TIME, read_unit
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.traces import DAY, Samples, read_each, read_trace
from fluidq.service.wire.compression import unpack
from fluidq.solver import FluidError, Notice, traces
from fluidq.solver.arrays import Floats

# A page asks many questions of one trace, and a fit takes seconds.
_fits = LRUCache[str, traces.Fit](8)


def read_traces(request: Request, limits: Limits) -> dict[Location, Samples]:
    """Each trace in a request, by its place there."""
    values: dict[Location, object] = {}
    map_numbers(request, lambda value, at, _: values.update({at: value}))
    has_unit = any(isinstance(each, Quantity) and each.unit.base for each in values.values())
    options = {
        # A policer takes events one by one, so it needs no bins.
        "bins_optional": isinstance(request, ModelRequest) and request.model.type == "policer",
        "needs_unit": has_unit and not (request.units and request.units.amount),
    }
    time_unit = time_unit_of(request)
    return {
        at: read_trace(trace, _file(trace, limits, at), time_unit, limits, at, **options)
        for at, trace in values.items()
        if isinstance(trace, Trace)
    }


def time_unit_of(request: Request) -> float:
    """In seconds."""
    return float(read_unit((request.units and request.units.time) or "s").size)


def read_samples(trace: Trace, time_unit: float, limits: Limits, at: Location) -> Samples:
    return read_trace(trace, _file(trace, limits, at), time_unit, limits, at)


def read_series(
    trace: Trace, time_unit: float, limits: Limits, at: Location, share: Callable[[int], slice]
) -> Iterator[tuple[str, Samples | ProblemError]]:
    """Each series in the trace that `share` picks from their count, by its name."""
    return read_each(trace, _file(trace, limits, at), time_unit, limits, at, share=share)


def _file(trace: Trace, limits: Limits, at: Location) -> bytes | None:
    try:
        return None if trace.file is None else unpack(b64decode(trace.file), limits)
    except (binascii.Error, ValueError):
        detail = "This is not base64. Encode the file's bytes, or give its contents as text."
        raise ProblemError.of("invalid_model", detail, (*at, "file")) from None


@dataclass(frozen=True)
class MeasuredTrace:
    """The samples read `at` one place in a request, whose plain amounts are in `units`."""

    samples: Samples
    units: UnitSystem
    at: Location

    @cached_property
    def trace(self) -> traces.Trace:
        """In the request's units."""
        return self.in_units(self.units)

    @property
    def starts(self) -> Floats:
        """Of its samples, in the request's units and with the gaps."""
        return self.samples.starts / float(self.units.size(TIME))

    @property
    def rate_size(self) -> float:
        """A rate of 1 in the request's units, as one of its samples."""
        return float(self.units.size(RATE) / (1 if self.samples.base else self.units.size(AMOUNT)))

    @property
    def has_real_time(self) -> bool:
        """Whether its seconds are seconds, and not just the caller's unit of time."""
        return self.samples.by_clock or self.units.time is not None

    def in_units(self, units: UnitSystem) -> traces.Trace:
        plain = 1 if self.samples.base else self.units.size(AMOUNT)
        rates = self.samples.rates * float(plain / units.size(RATE))
        return traces.Trace(rates, self.samples.durations / float(units.size(TIME)))

    def fit(
        self,
        states: int | None,
        progress: Callable[[float], None],
        sharing: traces.Sharing | None = None,
    ) -> traces.Fit:
        """In seconds and base units, so that the units of the answer do not change the source."""
        trace = self.in_units(UnitSystem())
        day = DAY if self.has_real_time else None
        if sharing:
            sharing = sharing.in_units(*(float(1 / self.units.size(of)) for of in (AMOUNT, TIME)))
        samples = [trace.rates.tobytes(), np.asarray(trace.durations).tobytes()]
        key = digest([*samples, states, day, repr(sharing)])
        if key not in _fits:
            try:
                _fits[key] = traces.fit(trace, states, day=day, sharing=sharing, progress=progress)
            except FluidError as error:
                at = (*self.at[:-1], "states") if error.path == ("states",) else self.at
                raise ProblemError.of(error.code, error.detail, at) from None
        return _fits[key]

    def warnings(self, fit: traces.Fit | None = None) -> list[Notice]:
        """Those of its reading, and of a fit. Their paths start at the request."""
        notices = (
            [*self.samples.warnings, *(replace(w, path=()) for w in fit.warnings)]
            if fit
            else self.samples.warnings
        )
        return [replace(notice, path=(*self.at, *notice.path)) for notice in notices]
