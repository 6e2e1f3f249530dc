"""A job: a request that is answered later."""

from datetime import datetime
from enum import StrEnum

from pydantic import Field

from fluidq.schemas.base import Output
from fluidq.schemas.problem import Problem


class JobStatus(StrEnum):
    """Where a job stands. The last three are final."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def is_final(self) -> bool:
        return self not in (JobStatus.QUEUED, JobStatus.RUNNING)


class Job(Output):
    """A request sent with `Prefer: respond-async`."""

    id: str = Field(description="Unguessable. Whoever knows it can read and cancel the job.")
    operation: str = Field(description="The last part of the path that it was posted to.")
    status: JobStatus
    progress: float = Field(description="The share of the work that is done, from 0 to 1.")
    created_at: datetime = Field(description="When it was accepted.")
    expires_at: datetime | None = Field(
        default=None, description="Once it has ended: when it and its result are forgotten."
    )
    error: Problem | None = Field(default=None, description="Why it failed, if it did.")
