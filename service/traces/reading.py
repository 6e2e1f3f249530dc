"""One reading of a trace: what it was told, what it found, and what it must ask."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import (
    MAX_ERRORS,
    FieldError,
    Location,
    Preview,
    ProblemError,
    pointer,
    quoted,
)
from fluidq.schemas.quantities import Quantity
from fluidq.schemas.traces import Trace
from fluidq.solver.arrays import Indices
from fluidq.solver.errors import Notice

MOST_CHOICES = 1000
_CHOICES_SHOWN = 12


@dataclass
class TraceError(Exception):
    """`at` leads on from the trace; None stands for the field that holds its contents."""

    detail: str
    at: Location | None = None
    choices: list[str] | None = None
    line: int | None = None


def question(name: str, why: str, choices: Iterable[str]) -> TraceError:
    names = list(choices)[:MOST_CHOICES]
    listed = ", ".join(map(quoted, names[:_CHOICES_SHOWN])) + ", …" * (len(names) > _CHOICES_SHOWN)
    return TraceError(f"{why} Give {name}: one of {listed}.", (name,), names)


@dataclass(frozen=True)
class Places:
    """Where each row came from: a line of a file, or an entry of the list in `field`."""

    line: Callable[[int], int] | None = None
    field: str | None = None

    def fault(self, row: int, detail: str) -> TraceError:
        if self.line:
            line = self.line(row)
            return TraceError(f"Line {line}: {detail}", line=line)
        if self.field:
            return TraceError(detail, (self.field, int(row)))
        return TraceError(f"Point {row + 1}: {detail}")

    def take(self, rows: Indices) -> "Places":
        line = self.line
        return Places(lambda row: line(int(rows[row]))) if line else self


@dataclass
class Reading:
    """Reading goes on past a question, on a trial answer, so that one refusal lists them all.

    `notes` are the choices made. A plain interval or rate is in `time_unit` seconds.
    """

    trace: Trace
    limits: Limits
    time_unit: float = 1.0
    at: Location = ()
    bins_optional: bool = False
    needs_unit: bool = False
    preview: Preview | None = None
    notes: dict[str, str] = field(default_factory=dict)
    notices: dict[str, Notice] = field(default_factory=dict)
    faults: list[TraceError] = field(default_factory=list)
    bad_cells: int = 0

    @property
    def interval(self) -> float | None:
        """The one given, in seconds."""
        given = self.trace.interval
        return (
            float(given.exact) if isinstance(given, Quantity) else given and given * self.time_unit
        )

    def branch(self) -> Self:
        """A copy, for one series among several."""
        return replace(self, notes={**self.notes}, notices={**self.notices}, faults=[*self.faults])

    def warn(self, code: str, detail: str, *path: str) -> None:
        self.notices.setdefault(code, Notice(code, detail, path))

    def ask(self, fault: TraceError) -> None:
        if fault not in self.faults and not (fault.at and self.asks(*fault.at)):
            self.faults.append(fault)

    def asks(self, *at: str | int) -> bool:
        return any(fault.at == at for fault in self.faults)

    def reject(self, rows: Indices, places: Places, why: Callable[[int], str]) -> None:
        """The cells in these rows cannot be read, and have no value from here on."""
        listed = rows[: max(MAX_ERRORS - self.bad_cells, 0)].tolist()
        self.bad_cells += len(rows)
        if self.trace.bad_cells != "skip":
            for row in listed:
                self.ask(places.fault(row, why(row)))
        elif len(rows):
            self.notes["bad_cells_skipped"] = str(self.bad_cells)
            detail = "Cells that cannot be read are skipped. The first: "
            first = places.fault(int(rows[0]), why(int(rows[0])))
            self.warn("skipped_cells", detail + first.detail)

    def check_rows(self, rows: int, what: str = "rows") -> None:
        remedy = "Send a part of the trace, or longer intervals"
        self.limits.check("max_trace_rows", rows, what, remedy, (*self.at, self._contents))

    def refusal(self) -> ProblemError:
        if self.bad_cells and self.trace.bad_cells != "skip":
            cells = "1 cell" if self.bad_cells == 1 else f"{self.bad_cells:,} cells"
            self.ask(question("bad_cells", f"{cells} cannot be read, or may be skipped.", ["skip"]))
        errors = [
            FieldError(
                pointer=pointer((*self.at, *(fault.at or (self._contents,)))),
                detail=fault.detail,
                choices=fault.choices,
                line=fault.line,
            )
            for fault in self.faults
        ]
        first = errors[0]
        return ProblemError.listing(
            "invalid_model", errors, choices=first.choices, line=first.line, preview=self.preview
        )

    @property
    def _contents(self) -> str:
        names = ("values", "text", "file")
        return next(name for name in names if getattr(self.trace, name) is not None)
