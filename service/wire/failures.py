"""Turns the errors of pydantic and of the solver into problems that point into the request."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from numpy.linalg import LinAlgError
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from fluidq.schemas.numbers import unit_fault
from fluidq.schemas.problem import MAX_ERRORS, Location, ProblemError, pointer, quoted
from fluidq.schemas.wording import suggest
from fluidq.service.wire.payload import Payload
from fluidq.solver.errors import (
    FluidError,
    InvalidModelError,
    Notice,
    NumericalFailureError,
    TooLargeError,
)

_REMEDIES = {
    "missing": "This field is required. Give it.",
    "number": "This is {found}. {message}",
    "model_type": "Give an object with fields, not {found}.",
    "list_type": "Give a list, not {found}.",
    "string_type": "Give text, not {found}.",
    "bool_type": "Give true or false, not {found}.",
    "bool_parsing": "Give true or false, not {found}.",
    "greater_than": "Give a number above {gt:g}, not {found}.",
    "greater_than_equal": "Give {ge:g} or more, not {found}.",
    "less_than": "Give a number below {lt:g}, not {found}.",
    "less_than_equal": "Give {le:g} or less, not {found}.",
    "too_short": "This list is too short. Give at least {min_length}.",
    "too_long": "This list is too long. Give at most {max_length}.",
    "string_too_long": "This text is too long. Give at most {max_length} characters.",
    "value_error": "{error}",
    "explained": "{detail}",
}


def field_problem(error: ValidationError, root: Location = ()) -> ProblemError:
    """The problem with the value at `root` in a request."""
    faults = error.errors(include_url=False)[:MAX_ERRORS]
    return ProblemError.in_fields(
        "invalid_model", [((*root, *fault["loc"]), _explain(fault)) for fault in faults]
    )


def _explain(fault: ErrorDetails) -> str:
    given, context = fault["input"], fault.get("ctx", {})
    if fault["type"] == "literal_error":
        words = re.findall("'(.*?)'", context["expected"])
        hint = suggest(given if isinstance(given, str) else "", words)
        return f"This is {quoted(given)}, which is not known here. {hint}"
    if fault["type"] == "number" and (detail := unit_fault(given)):
        return detail
    template = _REMEDIES.get(fault["type"], "{message}.")
    return template.format(**context, found=quoted(given), message=fault["msg"])


def solver_problem(error: FluidError, request_fields: Collection[str] = ()) -> ProblemError:
    """A solver's paths start at the model, unless they start with one of `request_fields`."""
    if not error.path:
        return ProblemError.of(error.code, error.detail)
    root = () if error.path[0] in request_fields else ("model",)
    return ProblemError.of(error.code, error.detail, (*root, *error.path))


@contextmanager
def as_problems(request_fields: Collection[str] = ()) -> Iterator[None]:
    """Lets only `ProblemError` out of a computation that fails for its numbers or its size."""
    try:
        with _arithmetic():
            yield
    except FluidError as error:
        raise solver_problem(error, request_fields) from None


@contextmanager
def as_solver_errors() -> Iterator[None]:
    """The reverse, for a search: a model that is refused for any reason just has no answer."""
    try:
        with _arithmetic():
            yield
    except ProblemError as error:
        kind = TooLargeError if error.code == TooLargeError.code else InvalidModelError
        fault = error.problem.errors[0]
        raise kind(fault.detail, tuple(fault.pointer.split("/")[2:])) from None


@contextmanager
def _arithmetic() -> Iterator[None]:
    try:
        yield
    except (ArithmeticError, LinAlgError) as error:
        raise beyond_precision() from error
    except MemoryError:
        detail = "The worker ran out of memory. Use fewer states, thresholds or levels."
        raise TooLargeError(detail) from None


def internal_error() -> ProblemError:
    return ProblemError.of(
        "internal_error",
        "The service met a fault of its own, which is in its log. "
        "Please report it, with the request and the header X-Request-ID.",
    )


def beyond_precision() -> NumericalFailureError:
    return NumericalFailureError(
        "The computation left the range of floating-point numbers. Restate the model in units "
        "that bring its rates and levels nearer to 1.",
    )


def notices(warnings: Iterable[Notice], root: Location = ("model",)) -> list[Payload]:
    """The solver's warnings as a response gives them. Their paths start at `root`."""
    return [
        {
            "code": notice.code,
            "detail": notice.detail,
            "pointer": pointer((*root, *notice.path)) if notice.path else None,
        }
        for notice in warnings
    ]
