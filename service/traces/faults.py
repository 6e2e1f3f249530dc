"""Why a trace cannot be read: a bad cell, or a choice that only its owner can make."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fluidq.schemas.problem import Location, ProblemError, quoted

_MOST_CHOICES = 200
_CHOICES_SHOWN = 12


@dataclass
class TraceError(Exception):
    """`at` leads on from the trace; None stands for the field that holds its contents."""

    detail: str
    at: Location | None = None
    choices: list[str] | None = None
    line: int | None = None

    def problem(self, root: Location, contents: str) -> ProblemError:
        at = (*root, *(self.at or (contents,)))
        return ProblemError.of(
            "invalid_model", self.detail, at, choices=self.choices, line=self.line
        )


def ask_for(field: str, why: str, choices: Iterable[str]) -> TraceError:
    names = list(choices)[:_MOST_CHOICES]
    listed = ", ".join(map(quoted, names[:_CHOICES_SHOWN])) + ", …" * (len(names) > _CHOICES_SHOWN)
    return TraceError(f"{why} Give {field}: one of {listed}.", (field,), names)


@dataclass(frozen=True)
class Places:
    """Where each row came from: a line of a file, or an entry of the list in `field`."""

    lines: Sequence[int] | None = None
    field: str | None = None

    def fault(self, row: int, detail: str) -> TraceError:
        if self.lines is not None:
            line = int(self.lines[row])
            return TraceError(f"Line {line}: {detail}", line=line)
        if self.field:
            return TraceError(detail, (self.field, int(row)))
        return TraceError(f"Point {row + 1}: {detail}")
