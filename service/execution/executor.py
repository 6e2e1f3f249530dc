"""What the API asks of an executor. Failures are raised as `ProblemError`."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from fluidq.schemas.jobs import Job
from fluidq.service.execution.task import Answer, Task

# What a job's record costs in the job store, beside its body or its result.
RECORD_BYTES = 1024
# The store takes results up to this multiple of the size at which it stops taking jobs.
RESULT_HEADROOM = 2


@dataclass(frozen=True)
class Load:
    """The tasks in each lane, and the failed jobs by code."""

    queued: Mapping[str, int]
    running: Mapping[str, int]
    failed_jobs: Mapping[str, int]


class Executor(Protocol):
    async def start(self) -> None: ...

    async def aclose(self) -> None: ...

    async def run(self, task: Task) -> Answer:
        """Wait for the answer. Cancelling the wait stops the work."""

    async def submit(self, task: Task, answer: Answer | None) -> Job:
        """Accept a job, or give the earlier one that it repeats by its idempotency key.

        If its `answer` is at hand, it has succeeded at once.
        """

    async def job(self, job_id: str) -> Job: ...

    async def answer(self, job_id: str) -> Answer:
        """The answer of a job that has succeeded."""

    async def cancel(self, job_id: str) -> Job:
        """Stop a job, unless it has ended."""

    async def check_ready(self) -> None:
        """Raises if work could not be done now."""

    async def load(self) -> Load: ...


def new_id() -> str:
    return secrets.token_hex(16)
