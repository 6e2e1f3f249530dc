"""From the traces in a request to the solver's, and to the Markov sources fitted to them."""

import binascii
import math
from base64 import b64decode
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from cachetools import LRUCache

from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import Location, ProblemError
from fluidq.schemas.request import Request
from fluidq.schemas.request_tree import map_numbers
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import AMOUNT, RATE, TIME, read_unit
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.traces import Samples, read_trace
from fluidq.service.traces.stamps import DAY
from fluidq.service.wire.compression import unpack
from fluidq.solver import FluidError, Notice, traces

_COARSE_SECONDS = 60
_SCALES = ((3600, "h"), (60, "min"), (1, "s"))
# A page asks many questions of one trace, and a fit takes seconds.
_fits = LRUCache[str, traces.Fit](8)


def read_traces(request: Request, limits: Limits) -> dict[Location, Samples]:
    """Each trace in a request, by its place there."""
    found: dict[Location, Trace] = {}
    map_numbers(
        request, lambda value, at, _: isinstance(value, Trace) and found.update({at: value})
    )
    time_unit = float(read_unit((request.units and request.units.time) or "s").size)
    return {at: read_samples(trace, time_unit, limits, at) for at, trace in found.items()}


def read_samples(trace: Trace, time_unit: float, limits: Limits, at: Location) -> Samples:
    try:
        file = None if trace.file is None else unpack(b64decode(trace.file), limits)
    except (binascii.Error, ValueError):
        detail = "This is not base64. Encode the file's bytes, or give its contents as text."
        raise ProblemError.of("invalid_model", detail, (*at, "file")) from None
    return read_trace(trace, file, time_unit, limits, at)


@dataclass(frozen=True)
class MeasuredTrace:
    """The samples read `at` one place in a request, whose plain amounts are in `units`."""

    samples: Samples
    units: UnitSystem
    at: Location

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
        day = DAY if self.samples.by_clock or self.units.time else None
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

    def warnings(self, fit: traces.Fit | None = None, drain_time: float = math.inf) -> list[Notice]:
        """Their paths start at the request. `drain_time` is a full buffer's, in `units`."""
        notices = list(self.samples.warnings)
        if fit:
            notices += [replace(notice, path=()) for notice in fit.warnings]
            notices += self._coarseness(drain_time * float(self.units.size(TIME)))
        return [replace(notice, path=(*self.at, *notice.path)) for notice in notices]

    def _coarseness(self, drain_seconds: float) -> list[Notice]:
        seconds = self.samples.interval
        is_short = drain_seconds < seconds
        if seconds < _COARSE_SECONDS and not is_short:
            return []
        length = f"length {seconds:.3g}"
        if self.samples.by_clock or self.units.time:
            size, name = next((each for each in _SCALES if each[0] <= seconds), (1e-3, "ms"))
            length = f"{seconds / size:.3g} {name}"
        effect = (
            "This buffer drains in less than that, so the real link may lose far more."
            if is_short
            else "A buffer that drains in less than that may lose far more than the source says."
        )
        detail = f"Samples of {length} say nothing about bursts shorter than that. {effect}"
        return [Notice("coarse_samples", detail)]
