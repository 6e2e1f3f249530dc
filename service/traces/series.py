"""What a format's reader gives: the series in a file, each as the file has it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fluidq.schemas.traces import Kind
from fluidq.schemas.units import Unit
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.dates import read_stamps, stamp_size
from fluidq.service.traces.cells.numbers import read_numbers
from fluidq.service.traces.reading import Places, Reading, TraceError
from fluidq.service.traces.stamps import Stamps, number_stamps
from fluidq.solver.arrays import Floats, Indices

SIZE_NAMES = ("bytes", "size", "length")
"""What a request may call the one column of a log or a capture."""
PREVIEW_ROWS, PREVIEW_COLUMNS = 8, 12


@dataclass(frozen=True)
class Series:
    """Values in the file's order, with NaN for a missing one, and what the file says of them.

    `lengths` are in seconds. With `stamps_end`, a stamp ends its interval. `unit` is stated
    outright, while `name` only hints at a unit or a kind. `written` holds the values as they
    came, for counters that have more digits than a float. If the series shares its rows with
    others, a missing value is a row of another, but for the rows `unknown`.
    """

    values: Floats
    stamps: Stamps | None = None
    places: Places = field(default_factory=Places)
    lengths: Floats | None = None
    stamps_end: bool = False
    kind: Kind | None = None
    unit: Unit | None = None
    name: str = ""
    written: Cells | Sequence[object] = ()
    shares_rows: bool = False
    unknown: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    never_wraps: bool = False


@dataclass(frozen=True)
class Name:
    """`text` is shown as a choice. One of `aliases` will also do, if no other name has it."""

    text: str
    aliases: Sequence[str] = ()
    is_offered: bool = True


@dataclass(frozen=True)
class Export:
    """The series in a file. None is parsed before it is asked for.

    `load` takes the number of one of `columns`, and in a long table that of one of `groups` of
    rows (None for all rows). `labels` are the names that all rows share.
    """

    format: str
    columns: Sequence[Name]
    load: Callable[[int, int | None, Reading], Series]
    groups: Sequence[Name] = ()
    labels: Sequence[str] = ()

    @classmethod
    def of(
        cls, format: str, names: Sequence[Name], load: Callable[[int, Reading], Series]
    ) -> "Export":
        if not names:
            raise TraceError(f"This export of {format} is empty. Check its query and its times.")
        return cls(format, names, lambda column, _, reading: load(column, reading))

    @classmethod
    def single(cls, format: str, series: Series) -> "Export":
        return cls(format, [Name("", SIZE_NAMES)], lambda *_: series)


def listed_series(times: Sequence[Any], values: Sequence[Any], reading: Reading) -> Series:
    """From two lists of a JSON document."""
    if len(times) != len(values):
        raise TraceError(
            f"A series has {len(times)} times but {len(values)} values. Export it again."
        )
    reading.check_rows(len(values))
    stamps = listed_stamps(times, reading)
    if (
        set(map(type, values)) <= {int, float, type(None)}
        and not np.isinf(numbers := np.array(values, float)).any()
    ):
        return Series(numbers, stamps, written=values)
    cells = Cells.of(values)
    return Series(read_numbers(cells, Places(), reading).values, stamps, written=cells)


def listed_stamps(times: Sequence[Any], reading: Reading) -> Stamps:
    if set(map(type, times)) <= {int, float}:
        return number_stamps(np.array(times, float), stamp_size(reading))
    return read_stamps(Cells.of(times), reading)


def names_by_labels(labels: Sequence[dict[str, Any]]) -> list[Name]:
    """Series are named by the values of the labels that tell them apart."""
    keys = dict.fromkeys(key for each in labels for key in each)
    differing = [key for key in keys if len({str(each.get(key)) for each in labels}) > 1]
    names = []
    for each in labels:
        shown = [key for key in differing or each if key in each]
        pairs = [f'{key}="{each[key]}"' for key in shown if key != "__name__"]
        all_pairs = ",".join(f'{key}="{value}"' for key, value in each.items() if key != "__name__")
        aliases = [
            *map(str, each.values()),
            *(
                text
                for key, value in each.items()
                for text in (f"{key}={value}", f'{key}="{value}"')
            ),
            *("{" + comma.join(pairs) + "}" for comma in (",", ", ")),
            f"{each.get('__name__', '')}{{{all_pairs}}}",
        ]
        names.append(Name(", ".join(str(each[key]) for key in shown), aliases))
    return names
