"""A trace as it was read: the chosen series added up, within their window, without the gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fluidq.schemas.problem import Preview
from fluidq.schemas.quantities import Quantity
from fluidq.schemas.traces import Kind
from fluidq.service.traces.clock import Clock
from fluidq.service.traces.reading import Reading, TraceError, question
from fluidq.service.traces.timing.events import Arrivals, binned, merged
from fluidq.service.traces.timing.steps import GAP
from fluidq.service.traces.timing.timed import Timed
from fluidq.service.traces.timing.timeline import Timeline, added, filled
from fluidq.service.traces.timing.window import window_of
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice

_OUTLIER = 10


@dataclass(frozen=True)
class Events:
    """Each arrival's time, in seconds from the trace's start and ascending, and its amount."""

    times: Floats
    sizes: Floats


@dataclass(frozen=True)
class Samples:
    """Times are in seconds, and amounts in `base`, or in the caller's own unit if that is None.

    Unless it is `by_clock`, a second is whatever the caller's unit of time is. `starts` count
    from the first sample's start, gaps included. `names` are those of all series in the file.
    """

    format: str
    kind: Kind
    reading: dict[str, str]
    rates: Floats
    durations: Floats | float
    interval: float
    base: str | None
    by_clock: bool
    warnings: tuple[Notice, ...]
    starts: Floats
    clock: Clock | None = None
    events: Events | None = None
    names: Sequence[str] = ()
    preview: Preview | None = None
    offset: float | None = None
    """With no clock: the first sample's start, as `start` and `end` count time."""

    @property
    def origin(self) -> float | None:
        """The first sample's start in seconds since 1970, if the trace has dates."""
        return self.clock.origin if self.clock and self.clock.has_dates else None

    def time_at(self, start: float) -> str | None:
        """A time like those of `starts` in ISO 8601 on the file's own clock, if it has dates."""
        return self.clock.text(start) if self.clock else None

    def wall_seconds(self) -> Floats | None:
        """Each sample's start on the file's own clock: modulo a day, it is the time of day."""
        return self.clock.wall(self.starts) if self.clock else None


def samples_of(format: str, parts: Sequence[Timed], reading: Reading) -> Samples:
    first = parts[0]
    if len({(part.base, part.kind == "events", part.values.clock is None) for part in parts}) > 1:
        detail = "These series differ in their units, and cannot be added up. Name those that can."
        raise TraceError(detail, ("series",))
    events = None
    if arrivals := [part.values for part in parts if isinstance(part.values, Arrivals)]:
        line, events = _of_events(merged(arrivals) if arrivals[1:] else arrivals[0], first, reading)
    else:
        lines = [part.values for part in parts if isinstance(part.values, Timeline)]
        line = _of_rates(
            added(lines, reading) if lines[1:] else filled(lines[0], reading), first, reading
        )
    if not (
        line.rates.max() * max(line.lengths.sum(), 1) * len(line.rates) < 1e300
        and line.lengths.min() > 0
    ):
        raise TraceError("These values or times are beyond the range of numbers. Use other units.")
    _warn_of_outliers(line, events, reading)
    stamps, given = first.stamps, reading.trace.interval
    noise = max(1e-9 * line.step, stamps.noise if stamps else 0.0)
    is_even = np.abs(line.lengths - line.step).max() <= noise
    return Samples(
        format,
        first.kind,
        reading.notes,
        line.rates,
        line.step if is_even else line.lengths,
        line.step,
        first.base,
        isinstance(given, Quantity) or bool(stamps and stamps.by_clock and not given),
        tuple(reading.notices.values()),
        line.starts - line.starts[0],
        line.clock and line.clock.from_time(float(line.starts[0])),
        events,
        preview=reading.preview,
        offset=None if line.clock else float(line.starts[0]),
    )


def _of_events(arrivals: Arrivals, first: Timed, reading: Reading) -> tuple[Timeline, Events]:
    began, ended = arrivals.times[0], arrivals.times[-1]
    if window := window_of(reading, first.stamps, arrivals.clock, began):
        arrivals = arrivals.take(window.keeps(arrivals.times))
        if not len(arrivals.times):
            raise window.emptiness(began, ended)
    line = binned(arrivals, reading)
    if window:
        line = line.take(window.keeps(line.starts) | (line.rates > 0))
    return line, Events(arrivals.times - arrivals.times[0], arrivals.sizes)


def _of_rates(line: Timeline, first: Timed, reading: Reading) -> Timeline:
    if np.isnan(line.rates).all():
        raise question("gaps", "These series have no time in common.", ["zero", "hold"])
    began, ended = line.starts[0], line.end
    if window := window_of(reading, first.stamps, line.clock, began):
        # A sample at a steady step is kept or left whole, by its start.
        is_long = (line.lengths > GAP * line.step) | (not line.is_steady)
        line = line.cut_at(window.edges(began, ended, reading), is_long)
        line = line.take(window.keeps(line.starts))
        if np.isnan(line.rates).all():
            raise window.emptiness(began, ended)
    if not (is_gap := np.isnan(line.rates)).any():
        return line
    known = np.flatnonzero(~is_gap)
    inner = line.take(slice(known[0], known[-1] + 1))
    _warn_of_gaps(inner, reading)
    return line.take(~is_gap)


def _warn_of_gaps(line: Timeline, reading: Reading) -> None:
    is_gap = np.isnan(line.rates)
    if not is_gap.any() or "interval_mismatch" in reading.notices:
        return
    count = np.count_nonzero(is_gap[1:] & ~is_gap[:-1])
    share = line.lengths[is_gap].sum() / line.lengths.sum()
    when = line.clock and line.clock.text(line.starts[is_gap.argmax()])
    resets = ", or in which the counter was reset" * ("counter_resets" in reading.notes)
    detail = (
        f"Time with no value{resets} is left out, and not read as 0: {100 * share:.2g}% of the "
        f"trace, in {count:,} {'gap' if count == 1 else 'gaps'}{f' from {when}' if when else ''}."
    )
    reading.warn("gaps", detail)


def _warn_of_outliers(line: Timeline, events: Events | None, reading: Reading) -> None:
    """Two reboots must not hide each other, so a few values may stand above the rest."""
    values = events.sizes if events else line.rates
    few = min(1 + len(values) // 20, 5, len(values) - 1)
    top = np.sort(np.partition(values, -few - 1)[-few - 1 :])[::-1]
    is_far = (top[:-1] > _OUTLIER * top[1:]) & (top[1:] > 0)
    if not is_far.any():
        return
    count = int(is_far.argmax()) + 1
    start = (
        line.starts[0] + events.times[values.argmax()] if events else line.starts[values.argmax()]
    )
    when = (line.clock and line.clock.text(start)) or f"sample {values.argmax():,}"
    subject = "One value is" if count == 1 else f"{count} values are"
    detail = (
        f"{subject} {top[count - 1] / top[count]:.3g} times the next greatest, and kept. See "
        f"{when}: if a reboot or a pasted total is the cause, remove it."
    )
    reading.warn("outliers", detail)
