"""Work that runs on the server while the caller does something else."""

import math
import time
from collections.abc import Callable
from http import HTTPStatus
from typing import Generic, TypeVar
from urllib.parse import quote

from fluidq.schemas.jobs import Job
from fluidq.service.client.connection import Connection, UnreachableError, retry_after

Answer = TypeVar("Answer")

_FIRST_PAUSE = 0.02
_OUTAGE_SECONDS = 30.0


class RemoteJob(Generic[Answer]):
    """A job on the server. Its `id` finds it again from any process."""

    def __init__(self, connection: Connection, id: str, read: Callable[[bytes], Answer]) -> None:
        self.id = id
        self._connection = connection
        self._path = f"/v1/jobs/{quote(id, safe='')}"
        self._read = read

    def status(self) -> Job:
        """The job's record, with its `status` and `progress`."""
        return Job.model_validate_json(self._connection.send("GET", self._path).content)

    def cancel(self) -> None:
        """Stops the job and frees its worker."""
        self._connection.send("DELETE", self._path)

    def wait(
        self, timeout: float = math.inf, progress: Callable[[float], object] | None = None
    ) -> Answer:
        """The answer, once it is there. `progress` is told the share that is done.

        Raises the job's `ProblemError`, or `TimeoutError` after `timeout` seconds, which leaves
        the job running. A server that restarts meanwhile is waited for.
        """
        last_heard = time.monotonic()
        deadline, pause = last_heard + timeout, _FIRST_PAUSE
        while True:
            try:
                response = self._connection.send("GET", f"{self._path}/result")
            except UnreachableError:
                if time.monotonic() > last_heard + _OUTAGE_SECONDS:
                    raise
                pause = 1.0
            else:
                if response.status_code == HTTPStatus.OK:
                    return self._read(response.content)
                if progress:
                    progress(Job.model_validate_json(response.content).progress)
                # Most jobs are short, so the first looks come sooner than the server suggests.
                last_heard, pause = time.monotonic(), min(1.5 * pause, retry_after(response))
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError(f"Job {self.id} is not done. Wait again, or cancel it.")
            time.sleep(min(pause, left))
