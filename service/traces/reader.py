"""The way of a trace: bytes, to an export of series, to timed values, to samples."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import Location, Preview, ProblemError, quoted
from fluidq.schemas.traces import Trace
from fluidq.service.traces.choosing import Part, chosen_parts, names_in
from fluidq.service.traces.formats import read_export
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.samples import Samples, samples_of
from fluidq.service.traces.series import PREVIEW_ROWS, Export, Series
from fluidq.service.traces.timing.timed import Timed, timed
from fluidq.service.traces.timing.timeline import Timeline

_TRIALS = 6
"""While the series is still to be chosen, so many are tried for the questions that they share."""

_TOTAL = re.compile(r"(grand )?total|sum|summe|gesamt|all", re.IGNORECASE)


def read_trace(
    trace: Trace,
    file: bytes | None,
    time_unit: float,
    limits: Limits,
    at: Location,
    *,
    bins_optional: bool = False,
    needs_unit: bool = False,
) -> Samples:
    """`file` is `trace.file` unpacked. A plain interval or rate is in `time_unit` seconds.

    With `bins_optional`, events need no `interval`. With `needs_unit`, the values must have one.
    """
    reading = Reading(trace, limits, time_unit, at, bins_optional, needs_unit)
    with _refusing(reading):
        export = read_export(file, reading)
        parts = chosen_parts(export, reading)
        if reading.asks("column") or reading.asks("series"):
            _ask_shared_questions(export, parts, reading)
        else:
            samples = _samples(export, parts, reading)
    return replace(samples, names=names_in(export))


def read_each(
    trace: Trace,
    file: bytes | None,
    time_unit: float,
    limits: Limits,
    at: Location,
    *,
    share: Callable[[int], slice] = slice,
) -> Iterator[tuple[str, Samples | ProblemError]]:
    """Each series in the file, or each that `trace.series` names, by its name.

    The file is parsed once. A fault of the whole file is raised, and that of one series given.
    `share` picks those to read, from their count.
    """
    reading = Reading(trace, limits, time_unit, at)
    with _refusing(reading):
        export = read_export(file, reading)
        parts = chosen_parts(export, reading, default_all=True)
    for part in parts[share(len(parts))]:
        result: Samples | ProblemError
        try:
            with _refusing(own := reading.branch()):
                result = _samples(export, [part], own)
        except ProblemError as error:
            result = error
        yield part.name, result


@contextmanager
def _refusing(reading: Reading) -> Iterator[None]:
    """Ends in one refusal for all the questions and faults that were met in this block."""
    try:
        with np.errstate(all="ignore"):
            yield
    except TraceError as error:
        # What fails on a trial answer may not fail on the true one.
        if error.at or not reading.faults:
            reading.ask(error)
    if reading.faults:
        raise reading.refusal()


@contextmanager
def _naming(series: str, reading: Reading) -> Iterator[None]:
    """Says which series of a sum the faults in this block are about."""
    before, raised = len(reading.faults), list[TraceError]()
    try:
        yield
    except TraceError as error:
        raised.append(error)
        raise
    finally:
        for fault in [*reading.faults[before:], *raised]:
            if series and fault.line is None:
                fault.detail = f"In {quoted(series)}: {fault.detail}"


def _samples(export: Export, parts: Sequence[Part], reading: Reading) -> Samples:
    each = {}
    for part in parts:
        with _naming(part.name if len(parts) > 1 else "", reading):
            each[part] = _timed(export, part, reading)
    if reading.trace.series == "*" and len(each) > 2:
        each = _without_total(each, reading)
    if names := [part.name for part in each if part.name]:
        is_column = len(names) == 1 and not export.groups
        shown = " + ".join(names) if len(names) < 6 else f"the sum of {len(names):,}"
        reading.notes["column" if is_column else "series"] = shown
    return samples_of(export.format, list(each.values()), reading)


def _timed(export: Export, part: Part, reading: Reading) -> Timed:
    series = export.load(part.column, part.group, reading)
    if reading.preview is None and reading.trace.values is None:
        reading.preview = _preview(series, part.name)
    return timed(series, reading)


def _without_total(each: dict[Part, Timed], reading: Reading) -> dict[Part, Timed]:
    """A series that is called a total, and is the sum of the rest, would count them twice."""
    amounts = {
        part: np.nansum(line.rates * line.lengths)
        for part, one in each.items()
        if isinstance(line := one.values, Timeline)
    }
    for part, amount in amounts.items():
        if _TOTAL.match(part.name) and np.isclose(2 * amount, sum(amounts.values()), 0.01, 0):
            reading.notes["total_left_out"] = part.name
            return {other: one for other, one in each.items() if other != part}
    return each


def _ask_shared_questions(export: Export, parts: Sequence[Part], reading: Reading) -> None:
    found = []
    for part in parts[:: len(parts) // _TRIALS + 1]:
        trial = reading.branch()
        with suppress(ProblemError), _refusing(trial):
            _samples(export, [part], trial)
        reading.preview = trial.preview
        found.append(trial.faults)
    # A bad cell counts only if it is a stamp, which all of them have.
    shared = (
        [
            fault
            for fault in found[0]
            if all(
                any(fault == other or (fault.at and fault.at == other.at) for other in faults)
                for faults in found
            )
        ]
        if found
        else []
    )
    has_cells = any(fault.line and not fault.at for fault in shared)
    for fault in shared:
        if has_cells or fault.at != ("bad_cells",):
            reading.ask(fault)


def _preview(series: Series, name: str) -> Preview:
    """For a file that is no table."""
    values = ["" if np.isnan(each) else f"{each:.12g}" for each in series.values[:PREVIEW_ROWS]]
    times = series.stamps.texts(len(values)) if series.stamps else [""] * len(values)
    rows = [list(row) for row in zip(times, values, strict=True)]
    return Preview(columns=["time", name or "value"], rows=rows)
