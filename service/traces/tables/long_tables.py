"""Finds the series in a long table, which has a row for each time and name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fluidq.service.traces import headings
from fluidq.service.traces.cells.column import codes_of, rows_by_code
from fluidq.service.traces.reading import Reading
from fluidq.service.traces.series import Name
from fluidq.service.traces.stamps import Stamps
from fluidq.service.traces.tables.table import Column
from fluidq.service.traces.timing.lengths import is_steady
from fluidq.solver.arrays import Floats, Indices

_MOST_SERIES = 100_000
_WEEKDAY = re.compile(
    r"(?i)(mon|tue?s?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?|(mo|di|mi|do|fr|sa|so)\.?"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
)


@dataclass(frozen=True)
class Groups:
    """The `rows` of each series, which the columns `keys` tell apart."""

    keys: Sequence[Column] = ()
    names: Sequence[Name] = ()
    rows: Sequence[Indices] = ()


def find_groups(
    columns: Sequence[Column],
    stamps: Stamps | None,
    wanted: Sequence[str],
    reading: Reading,
    *,
    are_events: bool,
) -> Groups:
    """A column may also vary because it flags single rows, and then it parts no series.

    `wanted` are the series that the request names, and that are no columns.
    """
    columns = [
        each
        for each in columns
        if each.type != "text" or not all(map(_WEEKDAY.fullmatch, each.sample))
    ]
    texts = [column for column in columns if column.type == "text"]
    if not columns:
        return Groups()
    if stamps is None:
        keys = [column for column in texts if _names_series(column) and _repeats(column)]
    elif are_events:
        keys = _event_keys(texts, {name.casefold() for name in wanted})
    else:
        keys = _keys(columns, stamps, is_asked=bool(wanted))
    if not keys:
        return Groups()
    groups = rows_by_code(_codes(keys))
    reading.limits.check("max_levels", len(groups), "series", "Send fewer", reading.at)
    named: dict[str, list[Indices]] = {}
    for rows in groups:
        cells = [key.cells[rows[0]] for key in keys]
        # Rows with no name and no stamp are empty, or notes.
        if any(cells) or (stamps and not np.isnan(stamps.seconds[rows]).all()):
            named.setdefault(", ".join(cells), []).append(rows)
    merged = [
        parts[0] if len(parts) == 1 else np.sort(np.hstack(parts)) for parts in named.values()
    ]
    labels = [*texts[:20], *keys]
    names = [
        Name(name, [each.cells[own[0]] for each in labels])
        for name, own in zip(named, merged, strict=True)
    ]
    return Groups(keys, names, merged)


def _event_keys(texts: Sequence[Column], wanted: set[str]) -> list[Column]:
    """Events are one stream, unless a series is named, or they are a load test's metrics."""
    for column in texts:
        if column.name in ("metric", "metric_name"):
            return [column]
    for column in texts if wanted else ():
        rows = np.unique(column.cells.codes, return_index=True)[1][:_MOST_SERIES]
        if wanted & {column.cells[row].casefold() for row in rows}:
            return [column]
    return [column for column in texts if wanted and _repeats(column)][:1]


def _keys(columns: Sequence[Column], stamps: Stamps, *, is_asked: bool) -> list[Column]:
    """The fewest columns that leave each series its own stamps, and any other that names one."""
    has_stamp = ~np.isnan(stamps.seconds)
    rows = slice(None) if has_stamp.all() else np.flatnonzero(has_stamp)
    times = stamps.seconds[rows]
    candidates = [
        c for c in columns if c.type == "text" or (c.type == "number" and _names_series(c))
    ]
    candidates.sort(
        key=lambda c: (
            c.type != "text",
            not _names_series(c),
            bool(headings.REMARKS.search(c.name)),
        )
    )
    numbers = [
        c for c in columns if c.type == "number" and not _names_series(c) and c.first.isdigit()
    ]
    keys: list[Column] = []
    codes, shared = np.zeros(len(times), np.intp), None
    for column in [*candidates[:20], *numbers[:3]] if len(times) else ():
        shared = _shared_stamps(times, codes) if shared is None else shared
        is_known = column.type == "text" or _names_series(column)
        if not shared and (not is_known or (keys and not _names_series(column))):
            continue
        finer = column.cells.codes[rows]
        if keys or len(finer) < len(has_stamp):
            finer = codes_of(codes * (finer.max() + 1) + finer)
        count = finer.max() + 1
        if count == codes.max() + 1 or count > len(times) / 2 or count > _MOST_SERIES:
            continue
        left = _shared_stamps(times, finer)
        # An hour that autumn repeats, or a copied row, may differ in a flag by chance.
        parts_stamps = shared - left >= max(2, len(times) / 20) and (
            is_known or left <= shared / 100
        )
        if parts_stamps or (
            is_known and _runs_apart(column, stamps, times, finer, is_asked=is_asked and not keys)
        ):
            keys, codes, shared = [*keys, column], finer, left
    return [column for column in columns if any(column is key for key in keys)]


def _runs_apart(
    column: Column, stamps: Stamps, times: Floats, codes: Indices, *, is_asked: bool
) -> bool:
    """Whether rows whose stamps all differ still belong to several series."""
    if headings.REMARKS.search(column.name) and not _names_series(column):
        return False
    if is_asked or _names_series(column):
        return True
    steps, changes = np.diff(times), np.diff(codes) != 0
    if changes.mean() > 0.9:
        return True
    starts_again = abs((steps[changes] < 0).mean() - (steps[~changes] < 0).mean()) > 0.9
    return bool(starts_again or not is_steady(stamps, np.sort(times)))


def _shared_stamps(times: Floats, codes: Indices) -> int:
    """How many rows have the stamp of another row with their code."""
    apart = times + codes * (np.ptp(times) + 1)
    apart.sort()
    return int(np.count_nonzero(apart[1:] == apart[:-1]))


def _codes(keys: Sequence[Column]) -> Indices:
    codes = keys[0].cells.codes
    for key in keys[1:]:
        codes = codes_of(codes * (key.cells.codes.max() + 1) + key.cells.codes)
    return codes


def _names_series(column: Column) -> bool:
    if column.type == "text":
        return bool(headings.IDENTITIES.search(column.name)) and not headings.REMARKS.search(
            column.name
        )
    return headings.names_identity(column.name)


def _repeats(column: Column) -> bool:
    return bool(0 < column.cells.codes.max() < len(column.cells) / 2)
