"""What runs inside a solver process. Only bytes go in and out: a large model pickles slowly."""

import fcntl
import gc
import math
import multiprocessing
import os
import signal
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from ctypes import c_double
from dataclasses import dataclass, replace
from itertools import chain
from traceback import format_exc, walk_stack
from types import FrameType

import orjson

from fluidq.schemas.batch import BatchRequest
from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.request import Request
from fluidq.service.execution.messages import receive, send
from fluidq.service.execution.task import Lane, OverrunError, Task
from fluidq.service.logs import configure_logging, request_id
from fluidq.service.operations import handler_of, respond, respond_in_part
from fluidq.service.stages.context import Context
from fluidq.service.wire import batch_parts
from fluidq.service.wire.reading import cache_key, read_request

# The slower the lane, the sooner its processes give way to the others and to the API.
_NICENESS = {Lane.QUICK: 0, Lane.LARGE: 5, Lane.JOBS: 10, Lane.TRIAL: 10}
_ALARM_MARGIN = 5


@dataclass(frozen=True)
class Setup:
    lane: Lane
    limits: Limits
    log_level: str
    progress: c_double


class _Interrupt(BaseException):
    """Like KeyboardInterrupt, it passes every `except Exception` on its way out."""


# Imported once in the fork server, and not by each process in the middle of a request.
for _operation in OPERATIONS.values():
    handler_of(_operation)

_context = Context()
_prepared: list[tuple[Task, Request]] = []


def serve(setup: Setup, parent: socket.socket) -> None:
    """Carry out the parent's calls of this module's functions, until it hangs up."""
    _initialise(setup)
    with suppress(EOFError, ConnectionError):
        while True:
            send(parent, _outcome(*receive(parent)))


def _outcome(function: Callable[..., object], arguments: tuple[object, ...]) -> object:
    """A result and a fault, one of them None."""
    try:
        return function(*arguments), None
    except (ProblemError, OverrunError) as failure:
        return None, failure
    except Exception:
        return None, RuntimeError(f"in a solver process:\n{format_exc()}")


def _initialise(setup: Setup) -> None:
    global _context
    _context = Context(setup.limits, lambda share: setattr(setup.progress, "value", share))
    # Ctrl-C reaches the whole group, and it is the parent that decides when work ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGPROF, _interrupt)
    _die_with_parent()
    os.nice(_NICENESS[setup.lane])
    configure_logging(setup.log_level)
    gc.freeze()


def prepare(task: Task) -> str:
    """Read the request and give its cache key. It is kept for `finish` or `drop`."""
    request = _read(task)
    return task.key or cache_key(OPERATIONS[task.operation], request, task.media_type)


def _read(task: Task) -> Request:
    request_id.set(task.request_id)
    request = read_request(OPERATIONS[task.operation], task.body, _context.limits)
    _prepared[:] = [(task, request)]
    return request


def finish(parts: Sequence[bytes] = ()) -> bytes:
    task, request = _prepared.pop()
    # The alarm ends this process if the parent has not killed it at the time limit.
    signal.alarm(math.ceil(task.time_limit) + _ALARM_MARGIN)
    try:
        operation, context = OPERATIONS[task.operation], _context
        if task.span:
            return respond_in_part(operation, request, context, task.span)
        if parts:
            context = replace(context, part_results=[*chain(*map(orjson.loads, parts))])
        return respond(operation, request, context, task.media_type)
    finally:
        signal.alarm(0)


def may_split(operation: str) -> bool:
    return operation == "batch" or handler_of(OPERATIONS[operation]).parts is not None


def split(count: int) -> list[bytes] | list[range]:
    """In place of `finish`: the bodies of a batch's parts, or the spans of another task's.

    If the task is not worth splitting, the list is empty, and the request is kept for `finish`.
    """
    task, request = _prepared[-1]
    parts: list[bytes] | list[range] = []
    if isinstance(request, BatchRequest) and len(request.requests) > 1:
        batch_parts.check_request_count(request, _context.limits)
        parts = batch_parts.split(request, count)
    elif declared := handler_of(OPERATIONS[task.operation]).parts:
        parts = declared.spans(request, _context, count)
    if parts:
        drop()
    return parts


def answer(task: Task, parts: Sequence[bytes] = ()) -> bytes:
    """The response alone, for a part, or for a task whose `parts` have been answered."""
    _read(task)
    return finish(parts)


def drop() -> None:
    _prepared.clear()


def attempt(task: Task, seconds: float) -> tuple[str, bytes]:
    """The key and the response, if they take no more than `seconds` of processor time."""
    return prepare(task), finish_within(seconds)


def finish_within(seconds: float) -> bytes:
    try:
        signal.setitimer(signal.ITIMER_PROF, seconds, seconds)
        try:
            # In a copy, so that an interrupted `numpy.errstate` is not left in force.
            return copy_context().run(finish)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except _Interrupt:
        signal.alarm(0)
        raise OverrunError from None


def _interrupt(_signal: int, frame: FrameType | None) -> None:
    callers = [caller.f_code for caller, _ in walk_stack(frame)]
    # Never interrupt an import, which would leave the module broken. The timer fires again.
    importing = any("importlib._bootstrap" in code.co_filename for code in callers)
    if finish.__code__ in callers and not importing:
        raise _Interrupt


def _die_with_parent() -> None:
    """Have Linux end this process, even inside LAPACK, when the parent's pipe to it closes."""
    if sys.platform == "linux" and (parent := multiprocessing.parent_process()):
        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)
