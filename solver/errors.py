"""What the solver raises, and what it warns of."""

from dataclasses import dataclass
from typing import Any, ClassVar

FieldPath = tuple[str | int, ...]


class FluidError(Exception):
    """A request with no trustworthy answer. `path` leads to the field at fault, if one is."""

    code: ClassVar[str]
    problem: Any = None
    """From a function of `fluidq`: the whole problem document that HTTP would send."""

    def __init__(self, detail: str, path: FieldPath = ()) -> None:
        super().__init__(detail, path)
        self.detail = detail
        self.path = path

    def __str__(self) -> str:
        where = "/".join(map(str, self.path))
        return f"{where}: {self.detail}" if where else self.detail


class InvalidModelError(FluidError, ValueError):
    code = "invalid_model"


class UnstableModelError(FluidError):
    code = "unstable_model"


class NoUniqueSolutionError(FluidError):
    code = "no_unique_solution"


class UnsupportedError(FluidError):
    code = "unsupported"


class TooLargeError(FluidError):
    code = "too_large"


class TargetUnreachableError(FluidError):
    code = "target_unreachable"


class NumericalFailureError(FluidError):
    code = "numerical_failure"


@dataclass(frozen=True)
class Notice:
    """Something to know about an answer that is given all the same."""

    code: str
    detail: str
    path: FieldPath = ()
