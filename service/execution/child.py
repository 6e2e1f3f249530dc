"""What runs inside a solver process. Only bytes go in and out: a large model pickles slowly."""

import fcntl
import gc
import math
import multiprocessing
import os
import signal
import sys
from contextvars import copy_context
from ctypes import c_double
from dataclasses import dataclass
from traceback import walk_stack
from types import FrameType

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.request import Request
from fluidq.service.execution.task import Lane, OverrunError, Task
from fluidq.service.logs import configure_logging, request_id
from fluidq.service.operations import handler_of, respond
from fluidq.service.wire.handler import Context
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


def initialise(setup: Setup) -> None:
    global _context
    _context = Context(setup.limits, lambda share: setattr(setup.progress, "value", share))
    # With pebble's handler, a process inside LAPACK would not stop until the call returns.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGPROF, _interrupt)
    _die_with_parent()
    os.nice(_NICENESS[setup.lane])
    configure_logging(setup.log_level)
    gc.freeze()


def prepare(task: Task) -> str:
    """Read the request and give its cache key. It is kept for `finish` or `drop`."""
    request_id.set(task.request_id)
    operation = OPERATIONS[task.operation]
    request = read_request(operation, task.body, _context.limits)
    _prepared[:] = [(task, request)]
    return cache_key(operation, request, task.media_type)


def finish() -> bytes:
    task, request = _prepared.pop()
    # Should all else fail to stop this process, the alarm does.
    signal.alarm(math.ceil(task.time_limit) + _ALARM_MARGIN)
    try:
        return respond(OPERATIONS[task.operation], request, _context, task.media_type)
    finally:
        signal.alarm(0)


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
    # A half-imported module would stay broken; the timer comes round again.
    importing = any("importlib._bootstrap" in code.co_filename for code in callers)
    if finish.__code__ in callers and not importing:
        raise _Interrupt


def _die_with_parent() -> None:
    """Have Linux end this process, even inside LAPACK, when the parent's pipe to it closes."""
    if sys.platform == "linux" and (parent := multiprocessing.parent_process()):
        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)
