"""A task's record in Redis: a hash of plain fields, with the version of its format."""

from datetime import UTC, datetime

from fluidq.schemas.jobs import Job, JobStatus
from fluidq.schemas.problem import Problem, ProblemError
from fluidq.service.execution import refusals
from fluidq.service.execution.executor import RECORD_BYTES, RESULT_HEADROOM
from fluidq.service.execution.task import Answer, Lane, OverrunError, Task
from fluidq.service.settings import Settings

VERSION = "1"

TASK_FIELDS = (
    "operation",
    "media_type",
    "length",
    "identity",
    "fresh",
    "lane",
    "time_limit",
    "request_id",
    "part",
    "no_store",
)
JOB_FIELDS = (
    "version",
    "lane",
    "operation",
    "status",
    "progress",
    "created_at",
    "expires_at",
    "error",
)
OUTCOME_FIELDS = ("status", "error", "length", "media_type", "key", "cached")

Record = dict[str, bytes]


def key(task_id: str) -> str:
    return f"fluidq:task:{task_id}"


def new_record(task: Task, settings: Settings) -> dict[str, str | float]:
    """The record holds its own limits, so that every replica and worker applies the same."""
    # A worker of a release that knows no spans then fails the part, which goes to another process.
    # In a field of its own, the span would be ignored, and the whole task taken for the part.
    span = f" {task.span.start} {task.span.stop}" if task.span else ""
    record: dict[str, str | float] = {
        "version": VERSION,
        "operation": task.operation + span,
        "media_type": task.media_type,
        "identity": task.identity,
        "fingerprint": task.fingerprint,
        "fresh": int(task.fresh),
        "no_store": int(task.no_store),
        "lane": task.lane,
        "time_limit": task.time_limit,
        "request_id": task.request_id,
        "part": int(task.is_part),
        "lease": settings.lease_seconds,
        # The longest wait in the queue.
        "patience": settings.job_queue_timeout if task.is_job else task.time_limit,
        "retention": settings.job_retention if task.is_job else task.time_limit,
        "overhead": RECORD_BYTES,
        "result_room": RESULT_HEADROOM * settings.job_store_bytes,
    }
    if task.idempotency_key:
        record["idempotency_key"] = task.idempotency_key
    return record


def to_task(record: Record, body: bytes) -> Task | None:
    """None if the task was cancelled just now, which removes its body."""
    if not _is_whole(record, body):
        return None
    operation, *ends = record["operation"].decode().split()
    return Task(
        operation=operation,
        span=range(*map(int, ends)) if ends else None,
        media_type=record["media_type"].decode(),
        body=body,
        identity=record["identity"].decode(),
        fresh=record["fresh"] == b"1",
        lane=Lane(record["lane"].decode()),
        time_limit=float(record["time_limit"]),
        request_id=record["request_id"].decode(),
        is_part=record.get("part") == b"1",
        no_store=record.get("no_store") == b"1",
    )


def to_job(job_id: str, record: Record) -> Job:
    if record and record.get("version") != VERSION.encode():
        detail = "This job was stored by a newer release. Ask again when the upgrade is complete."
        raise ProblemError.of("unavailable", detail)
    if record.get("lane") != Lane.JOBS.encode():
        raise refusals.job_unknown()
    return Job(
        id=job_id,
        operation=record["operation"].decode(),
        status=JobStatus(record["status"].decode()),
        progress=float(record["progress"]),
        created_at=_time(record["created_at"]),
        expires_at=_time(record["expires_at"]) if "expires_at" in record else None,
        error=Problem.model_validate_json(record["error"]) if "error" in record else None,
    )


def to_outcome(record: Record, result: bytes) -> Answer | ProblemError | OverrunError | None:
    match record.get("status"):
        case b"queued" | b"running":
            return None
        case b"succeeded" if _is_whole(record, result):
            media_type, cached = record["media_type"].decode(), record["cached"] == b"1"
            return Answer(result, media_type, record["key"].decode(), cached)
        case b"failed":
            return ProblemError(Problem.model_validate_json(record["error"]))
        case b"overran":
            return OverrunError()
    return ProblemError.of("unavailable", "Redis has lost this request. Send it again.")


def _is_whole(record: Record, payload: bytes) -> bool:
    return record.get("length") == b"%d" % len(payload)


def _time(seconds: bytes) -> datetime:
    return datetime.fromtimestamp(float(seconds), UTC)
