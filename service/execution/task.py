"""What is handed to an executor, and what comes back."""

from dataclasses import dataclass, field
from enum import StrEnum


class Lane(StrEnum):
    """Each lane has its own queue and solver processes, so that none waits for another.

    A short body says little of its cost: a few bytes can name a thousand sources. So a request
    is first tried in the quick lane, and begins again in the large one if it overruns.
    A job that has to wait gets a trial run of `trial_seconds` meanwhile, so that a short job need
    not wait for long ones. If that is not enough, the job keeps its place in the queue.
    """

    QUICK = "quick"
    LARGE = "large"
    JOBS = "jobs"
    TRIAL = "trial"


# A job in its trial run counts as waiting in `jobs`.
REPORTED_LANES = (Lane.QUICK, Lane.LARGE, Lane.JOBS)


class OverrunError(Exception):
    """The task needs more time than the quick lane or a trial run gives."""


@dataclass(frozen=True)
class Task:
    """One request, with its body still in bytes.

    Tasks with the same `identity` have the same answer. A `fresh` one takes it neither from the
    cache nor from another task, and a `no_store` one leaves it out of the cache. `time_limit` runs
    from the start of the work. A part of a split task is not cached, and is no job. A part of a
    batch has a body of its own; any other has the whole body, and the `span` of its items.

    A job with an `idempotency_key` repeats an earlier job of that key if it has the same `identity`
    or the same `fingerprint`: the digest of its bytes, which an upgrade does not change.

    `key` is the cache key, if the API knows it. A worker may be of another version, so gets none.
    """

    operation: str
    media_type: str
    body: bytes = field(repr=False)
    identity: str
    fresh: bool
    lane: Lane
    time_limit: float
    request_id: str
    is_part: bool = False
    span: range | None = None
    no_store: bool = False
    idempotency_key: str = ""
    fingerprint: str = ""
    key: str = ""

    @property
    def is_job(self) -> bool:
        return self.lane in (Lane.JOBS, Lane.TRIAL) and not self.is_part


@dataclass(frozen=True)
class Answer:
    """The bytes of a response, the key that they are cached under, and if they came from there."""

    body: bytes = field(repr=False)
    media_type: str
    key: str
    cached: bool

    @property
    def solver_version(self) -> str:
        """That of the process that solved it, as its cache key tells."""
        return self.key.split(":")[1]
