"""Which of a file's series the request asks for. Series are never merged unasked."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fluidq.schemas.problem import quoted
from fluidq.service.traces.reading import Reading, TraceError, question
from fluidq.service.traces.series import Export, Name

ALL = "*"


@dataclass(frozen=True)
class Part:
    """One series of an export."""

    column: int
    group: int | None
    name: str


def chosen_parts(export: Export, reading: Reading, *, default_all: bool = False) -> list[Part]:
    """The series to add up. Where the choice is open, it is asked for, and all candidates given."""
    column, wanted = reading.trace.column, reading.trace.series_names
    if export.groups and column and not (wanted or find(export.columns, column)):
        column, wanted = (None, [column]) if find(export.groups, column) else (column, [])
    if not wanted and default_all and (export.groups or column is None):
        wanted = [ALL]
    if export.groups:
        columns = _picked(export.columns, [column] if column else [], "column", reading)
        groups = _picked(export.groups, wanted, "series", reading)
        return [Part(c, g, export.groups[g].text) for c in columns for g in groups]
    if len(wanted) == 1 and wanted[0] in export.labels and not find(export.columns, wanted[0]):
        wanted = []
    if column is not None and wanted not in ([], [ALL], [column]):
        detail = "Here column and series both choose among the same series. Give only one."
        raise TraceError(detail, ("series",))
    field = "series" if wanted and column is None else "column"
    columns = _picked(export.columns, wanted if column is None else [column], field, reading)
    return [Part(index, None, export.columns[index].text) for index in columns]


def names_in(export: Export) -> list[str]:
    names = export.groups or export.columns
    return [shown for index, shown in enumerate(_shown(names)) if shown and names[index].is_offered]


def choose(names: Sequence[Name], given: str | None, field: str, what: str) -> int:
    """The index of the one that is named, by name or number, or of the only one."""
    offered = [index for index, name in enumerate(names) if name.is_offered]
    found = offered if given is None else find(names, given)
    if len(found) == 1:
        return found[0]
    if given is None:
        why = f"The file has {len(offered)} {what}."
    else:
        subject = f"Several {what} are" if found else f"None of the {what} is"
        why = f"{subject} called {quoted(given)}."
    shown = _shown(names)
    raise question(field, why, (shown[index] for index in found or offered))


def find(names: Sequence[Name], given: str) -> list[int]:
    """The names that fit best: exactly, in any letter case, by an alias, a number or a start."""
    if exact := [index for index, name in enumerate(names) if name.text == given]:
        return exact
    wanted = given.strip().casefold()
    plain = [unicodedata.normalize("NFC", name.text).strip().casefold() for name in names]
    is_number = wanted.isdecimal() and len(wanted) < 9 and int(wanted) < len(names)
    starts = (f"{wanted} (", f"{wanted} [")
    return (
        [index for index, text in enumerate(plain) if text == wanted]
        or ([int(wanted)] if is_number else [])
        or [i for i, name in enumerate(names) if wanted in map(str.casefold, name.aliases)]
        or [index for index, text in enumerate(plain) if text.startswith(starts)]
    )


def _picked(
    names: Sequence[Name], wanted: Sequence[str], field: str, reading: Reading
) -> list[int]:
    offered = [index for index, name in enumerate(names) if name.is_offered]
    if ALL in wanted and not find(names, ALL):
        return offered
    what = "series" if field == "series" else "columns or series"
    try:
        picked = [choose(names, given, field, what) for given in wanted]
        return list(dict.fromkeys(picked)) or [choose(names, None, field, what)]
    except TraceError as error:
        if not wanted and field == "series":
            error.detail += ' A list of them, or "*", adds them up.'
        reading.ask(error)
        return offered


def _shown(names: Sequence[Name]) -> list[str]:
    """A name that several have is shown as its number."""
    counts = Counter(name.text for name in names)
    return [name.text if counts[name.text] == 1 else str(i) for i, name in enumerate(names)]
