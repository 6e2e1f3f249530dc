"""One solver process, replaced after anything abnormal."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_double
from typing import Any, TypeVar

from fluidq.schemas.problem import ProblemError
from fluidq.service.execution import child
from fluidq.service.execution.fork_server import FORK_SERVER
from fluidq.service.execution.messages import receive_async, send_async
from fluidq.service.execution.task import Lane, OverrunError
from fluidq.service.settings import Settings

Result = TypeVar("Result")

# Each time that a message fills the buffer, both processes must be woken again.
_BUFFER_BYTES = 1 << 20


class SolverDiedError(Exception):
    """The process was killed, or crashed."""


class _Process:
    """The event loop talks to it over a socket. A pool's threads would slow down each call."""

    def __init__(self, setup: child.Setup) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        for end in (self._socket, theirs):
            with suppress(OSError):
                end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        self._process = FORK_SERVER.Process(target=child.serve, args=(setup, theirs), daemon=True)
        with theirs:
            self._process.start()

    def has_died(self) -> bool:
        """An idle process sends nothing, so there is something to read only at its end."""
        with suppress(BlockingIOError):
            self._socket.recv(1, socket.MSG_PEEK)
            return True
        return False

    async def call(self, function: Callable[..., object], arguments: object) -> Any:
        await send_async(self._socket, (function, arguments))
        result, fault = await receive_async(self._socket)
        if fault:
            raise fault
        return result

    async def stop(self) -> None:
        self._process.kill()
        await asyncio.to_thread(self._process.join)
        self._socket.close()


class Slot:
    def __init__(self, lane: Lane, settings: Settings) -> None:
        self.progress = FORK_SERVER.RawValue(c_double)
        self._setup = child.Setup(lane, settings.limits, settings.log_level, self.progress)
        self._starting = asyncio.create_task(asyncio.to_thread(_Process, self._setup))
        self._retiring: set[asyncio.Task[None]] = set()

    async def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Run a function of `child`. Cancelling the wait kills the process."""
        try:
            if (process := await asyncio.shield(self._starting)).has_died():
                self._replace()
                process = await asyncio.shield(self._starting)
            result: Result = await process.call(function, arguments)
        except (ProblemError, OverrunError):
            raise
        except BaseException as fault:
            self._replace()
            if isinstance(fault, EOFError | OSError):
                raise SolverDiedError(repr(fault)) from None
            raise
        return result

    async def aclose(self) -> None:
        self._retire()
        await asyncio.gather(*self._retiring)

    def _replace(self) -> None:
        self._retire()
        self._starting = asyncio.create_task(asyncio.to_thread(_Process, self._setup))

    def _retire(self) -> None:
        stopping = asyncio.create_task(_stop(self._starting))
        self._retiring.add(stopping)
        stopping.add_done_callback(self._retiring.discard)


async def _stop(starting: asyncio.Task[_Process]) -> None:
    await asyncio.wait([starting])
    if not starting.exception():
        await starting.result().stop()
