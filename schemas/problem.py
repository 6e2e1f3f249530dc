"""The problem document (RFC 9457) that every failure is told in."""

import json
from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

Location = tuple[str | int, ...]

PROBLEM_MEDIA_TYPE = "application/problem+json"
MAX_ERRORS = 20

CODES = {
    "malformed_json": (400, "The body is not valid JSON"),
    "unauthorized": (401, "An API key is needed"),
    "not_found": (404, "Not found"),
    "method_not_allowed": (405, "This path does not take this method"),
    "cancelled": (409, "The job was cancelled"),
    "body_too_large": (413, "The body is too large"),
    "invalid_model": (422, "A field is not valid"),
    "unstable_model": (422, "The level grows without bound"),
    "no_unique_solution": (422, "The answer depends on where the model starts"),
    "unsupported": (422, "This question is not supported for this model"),
    "too_large": (422, "The request is beyond a limit"),
    "target_unreachable": (422, "No value meets the bound"),
    "numerical_failure": (422, "No trustworthy answer was found"),
    "idempotency_key_reused": (422, "The Idempotency-Key belongs to another request"),
    "internal_error": (500, "The service failed"),
    "overloaded": (503, "The service is busy"),
    "unavailable": (503, "The service is unavailable"),
    "timeout": (504, "The time limit was reached"),
}


def _extension(description: str) -> Any:
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


class FieldError(BaseModel):
    """A fault in one field of the request."""

    pointer: str = Field(description="A JSON pointer (RFC 6901) into the request.")
    detail: str = Field(description="What is wrong there, and what to do.")
    choices: list[str] | None = _extension("Where a trace is ambiguous: this field's values.")
    line: int | None = _extension("The line of a trace's file, counted from 1.")


class Preview(BaseModel):
    """The first rows of a trace's file, as they were read."""

    columns: list[str]
    rows: list[list[str]]


class BestValue(BaseModel):
    """The value that comes closest to a bound."""

    value: int | float
    achieved: float = Field(description="The measure at this value.")


class Problem(BaseModel):
    """Why a request has no answer."""

    model_config = ConfigDict(extra="allow")

    type: str | None = _extension("The path, on this service, of the page that explains `code`.")
    title: str = Field(description="A summary of the code.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description=f"Stable, for programs to act on: {', '.join(CODES)}.")
    detail: str = Field(description="The cause and the remedy.")
    errors: list[FieldError] = Field(default=[], description="The fields at fault, if any are.")
    line: int | None = _extension("For malformed_json, counted from 1.")
    column: int | None = _extension("For malformed_json, counted from 1.")
    limit: int | None = _extension("For too_large and body_too_large: the limit that was passed.")
    choices: list[str] | None = _extension("Where a trace is ambiguous: the first field's values.")
    preview: Preview | None = _extension("For a trace whose rows were found.")
    best: BestValue | None = _extension("For target_unreachable.")


class ProblemError(Exception):
    """Carries a problem document, between processes too."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    @property
    def code(self) -> str:
        return self.problem.code

    def __str__(self) -> str:
        return f"{self.code}: {self.problem.detail}"

    @classmethod
    def of(cls, code: str, detail: str, at: Location | None = None, **fields: Any) -> Self:
        """A problem with one of `CODES`; `at` leads from the request's root to the field."""
        if at is not None:
            return cls.in_fields(code, [(at, detail)], **fields)
        status, title = CODES[code]
        fields |= {"type": f"/problems/{code}", "title": title, "status": status}
        return cls(Problem(code=code, detail=detail, **fields))

    @classmethod
    def in_fields(cls, code: str, faults: Iterable[tuple[Location, str]], **fields: Any) -> Self:
        """A problem that lists the fields at fault, and tells of the first in its detail."""
        errors = [FieldError(pointer=pointer(at), detail=detail) for at, detail in faults]
        return cls.listing(code, errors, **fields)

    @classmethod
    def listing(cls, code: str, errors: list[FieldError], **fields: Any) -> Self:
        first, others = errors[0], len(errors) - 1
        detail = f"{first.pointer[:200]}: {first.detail}" if first.pointer else first.detail
        more = f" ({others} more in errors.)" if others else ""
        return cls.of(code, detail + more, errors=errors, **fields)


def pointer(location: Location) -> str:
    """The JSON pointer (RFC 6901) to a location."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in location)


def quoted(value: object) -> str:
    """A caller's value as a message shows it: short, on one line, and in JSON's spelling."""
    if isinstance(value, str):
        return json.dumps(value if len(value) <= 60 else value[:60] + "…", ensure_ascii=False)
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    return "a list" if isinstance(value, list) else "an object"
