"""Runs an operation in the caller's process, on the same bytes that a client would send."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from pydantic import BaseModel

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import JSON, OPERATIONS
from fluidq.schemas.problem import Problem, ProblemError
from fluidq.service.client.encoding import encode
from fluidq.service.library import FluidWarning
from fluidq.service.operations import handler_of, respond
from fluidq.service.queues.matrix_form import matrix_form
from fluidq.service.queues.named import from_solver
from fluidq.service.settings import SettingsError, load_settings
from fluidq.service.stages.context import Context
from fluidq.service.wire.reading import read_request
from fluidq.solver import FluidError, FluidModel, InvalidModelError, TooLargeError

Arguments = ParamSpec("Arguments")
Response = TypeVar("Response", bound=BaseModel)

_ERRORS: dict[str, type[FluidError]] = {kind.code: kind for kind in FluidError.__subclasses__()}
_ERRORS["body_too_large"] = TooLargeError


def answer_here(
    name: str,
    body: bytes,
    limits: Limits,
    media_type: str = JSON,
    progress: Callable[[float], None] = lambda _: None,
) -> bytes:
    """What the service would send, with no cache and no time limit."""
    request = read_request(OPERATIONS[name], body, limits)
    return respond(OPERATIONS[name], request, Context(limits, progress), media_type)


def in_process(
    name: str, request: Callable[Arguments, Mapping[str, object]], response: type[Response]
) -> Callable[Arguments, Response]:
    @wraps(request)
    def function(*args: Arguments.args, **fields: Arguments.kwargs) -> Response:
        try:
            body, limits = encode(request(*args, **fields), _as_fields), load_settings().limits
        except OSError as error:
            raise InvalidModelError(f"Cannot read {error.filename}: {error.strerror}.") from error
        except (TypeError, ValueError, RecursionError, SettingsError) as error:
            raise InvalidModelError(str(error)) from error
        try:
            answer = response.model_validate_json(answer_here(name, body, limits))
        except ProblemError as error:
            raise _refusal(error.problem) from None
        for code, detail in dict.fromkeys(_warnings_in(answer)):
            warnings.warn(FluidWarning(code, detail), stacklevel=_callers_level())
        return answer

    operation = OPERATIONS[name]
    function.__name__ = function.__qualname__ = operation.identifier
    function.__module__ = __name__.replace("in_process", "functions")
    function.__doc__ = f"{operation.summary}.\n\n{handler_of(operation).description}"
    return function


def _as_fields(value: object) -> object:
    """The solver's own models, as a request gives them."""
    return matrix_form(value) if isinstance(value, FluidModel) else from_solver(value)


def _refusal(problem: Problem) -> FluidError:
    first = problem.errors[0] if problem.errors else None
    steps = first.pointer.split("/")[1:] if first else []
    path = tuple(int(step) if step.isdecimal() else step for step in steps)
    others = "".join(f"\n{each.pointer[1:]}: {each.detail}" for each in problem.errors[1:])
    error = _ERRORS.get(problem.code, InvalidModelError)((first or problem).detail + others, path)
    error.problem = problem
    return error


def _warnings_in(answer: Any) -> Iterator[tuple[str, str]]:
    """Its own, and of each code the first among its points, results or links."""
    yield from ((each.code, each.detail) for each in getattr(answer, "warnings", ()))
    parts = (part for name in ("points", "results", "links") for part in getattr(answer, name, ()))
    found = [each for part in parts for each in getattr(part, "warnings", ())]
    yield from {each.code: each.detail for each in reversed(found)}.items()


def _callers_level() -> int:
    """The first frame outside this library, so that a warning names the user's own line."""
    level = 1
    while sys._getframe(level).f_globals.get("__name__", "").startswith("fluidq."):
        level += 1
    return level
