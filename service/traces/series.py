"""One series as a file gives it, before its rows are put in order and made into rates."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fluidq.schemas.problem import quoted
from fluidq.schemas.traces import Kind
from fluidq.schemas.units import Unit
from fluidq.service.traces.faults import Places, ask_for
from fluidq.service.traces.stamps import Stamps
from fluidq.solver.arrays import Floats


@dataclass(frozen=True)
class Series:
    """NaN marks a missing value. `kind`, `unit` and `lengths` (seconds) are what the file says.

    `written` holds the values as they came, for counters that have more digits than a float.
    """

    format: str
    values: Floats
    places: Places
    stamps: Stamps | None = None
    lengths: Floats | None = None
    kind: Kind | None = None
    unit: Unit | None = None
    written: Sequence[object] = ()
    reading: dict[str, str] = field(default_factory=dict)


def choose(names: Sequence[str], given: str | None, field: str, what: str) -> int:
    """The index of the one that is named, by name or number, or of the only one."""
    if given is None:
        if len(names) == 1:
            return 0
        raise ask_for(field, f"The file has {len(names)} {what}.", names)
    wanted = given.strip().casefold()
    plain = [name.strip().casefold() for name in names]
    exact = [index for index, name in enumerate(names) if name == given]
    alike = [index for index, name in enumerate(plain) if name == wanted]
    if not (exact or alike) and wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    bare = [
        index for index, name in enumerate(plain) if name.startswith((f"{wanted} (", f"{wanted} ["))
    ]
    if len(found := exact or alike or bare) == 1:
        return found[0]
    if found:
        raise ask_for(field, f"Several {what} are called {quoted(given)}.", map(str, found))
    raise ask_for(field, f"None of the {what} is called {quoted(given)}.", names)
