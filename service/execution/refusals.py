"""The failures that lie with the service and not with the request, worded once."""

from fluidq.schemas.problem import ProblemError
from fluidq.service.execution.task import Lane, Task


def timed_out(task: Task) -> ProblemError:
    remedy = (
        "Split the work into smaller jobs, or raise FLUIDQ_JOB_TIMEOUT."
        if task.lane in (Lane.JOBS, Lane.TRIAL)
        else "Send the request as a job, which has a longer limit: add the header "
        "'Prefer: respond-async', and follow the Location of the answer."
    )
    return ProblemError.of("timeout", f"There was no answer in {task.time_limit:g} s. {remedy}")


def queue_full() -> ProblemError:
    return ProblemError.of("overloaded", "The queue is full. Try again shortly, or add workers.")


def store_full() -> ProblemError:
    return ProblemError.of(
        "overloaded",
        "The room for jobs and their results is used up. Try again when older jobs have expired, "
        "send a plain request, or raise FLUIDQ_JOB_STORE_BYTES.",
    )


def key_reused() -> ProblemError:
    return ProblemError.of(
        "idempotency_key_reused",
        "This Idempotency-Key belongs to a job with another request, path or Accept header. "
        "Use a new key for each new request.",
    )


def never_started() -> ProblemError:
    return ProblemError.of(
        "unavailable",
        "No worker took this in time. Check that workers are running, then send it again.",
    )


def kept_dying(what: str) -> ProblemError:
    return ProblemError.of(
        "unavailable",
        f"The {what} died each time that it ran this request, most likely for lack of memory. "
        "Use a smaller model, or give the workers more memory.",
    )


def cannot_start() -> ProblemError:
    return ProblemError.of(
        "unavailable", "No solver process can be started. Check the machine's memory and the log."
    )


def shutting_down() -> ProblemError:
    return ProblemError.of("unavailable", "The service is shutting down. Send the request again.")


def job_cancelled() -> ProblemError:
    return ProblemError.of("cancelled", "This job was cancelled. Send its request again.")


def job_unknown() -> ProblemError:
    return ProblemError.of(
        "not_found",
        "There is no job with this id. It may have expired, or have been lost in a restart of "
        "a service with the local executor. Send its request again.",
    )
