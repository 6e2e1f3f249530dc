"""The record of every task, in Redis. The rules for changing one are in task_store.lua."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any, Literal

import orjson

from fluidq.schemas.jobs import Job
from fluidq.schemas.problem import ProblemError
from fluidq.service.distributed import records
from fluidq.service.distributed.broker import QUEUE_KEYS
from fluidq.service.execution import refusals
from fluidq.service.execution.executor import Load
from fluidq.service.execution.task import REPORTED_LANES, Answer, Lane, OverrunError, Task
from fluidq.service.logs import log
from fluidq.service.redis_io.chunks import CHUNK_BYTES, Chunks
from fluidq.service.redis_io.connections import connect, read_memory
from fluidq.service.redis_io.faults import OUT_OF_MEMORY, REDIS_FAULTS, diagnose, log_redis_fault
from fluidq.service.settings import Settings

_SCRIPT = (files(__package__) / "task_store.lua").read_text("utf-8")
# Each plain request that waits holds a connection. They are opened as they are needed.
_CONNECTIONS = 4096
_FULL_LOG_SECONDS = 60
_REFUSALS = {
    b"queue_full": refusals.queue_full,
    b"store_full": refusals.store_full,
    b"key_reused": refusals.key_reused,
}

Outcome = Answer | ProblemError | OverrunError


class RedisFaultError(ProblemError):
    """Redis did not do what was asked of it, or did and the reply was lost."""


class RedisFullError(RedisFaultError):
    """Redis is out of memory. It takes no new request and no result, and does all else."""


class TaskStore:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._redis = connect(settings, settings.redis_timeout, _CONNECTIONS)
        self._script = self._redis.register_script(_SCRIPT)
        self._chunks = Chunks(self._redis)
        self._outage = ""
        self._next_full_log = 0.0

    async def aclose(self) -> None:
        await self._redis.aclose()

    async def submit(self, task_id: str, task: Task, answer: Answer | None = None) -> str:
        """Gives `task_id`, or the id of the job that already has the task's idempotency key."""
        verdict, *accepted = await self._act(
            "submit",
            answer.body if answer else task.body,
            id=task_id,
            record=records.new_record(task, self._settings),
            store_bytes=self._settings.job_store_bytes,
            queue_size=self._settings.queue_size,
            **(_about(answer) if answer else {}),
        )
        if not accepted:
            raise _REFUSALS[verdict]()
        return str(accepted[0].decode())

    async def job(self, job_id: str) -> Job:
        return records.to_job(job_id, await self._read(job_id, records.JOB_FIELDS))

    async def outcome(self, task_id: str) -> Outcome | None:
        """How a task has ended; None if it has not."""
        record = await self._read(task_id, records.OUTCOME_FIELDS)
        result = await self._payload(task_id) if record.get("status") == b"succeeded" else b""
        return records.to_outcome(record, result)

    async def progress(self, task_id: str) -> float | None:
        """None while a task waits for a worker."""
        record = await self._read(task_id, ("status", "progress"))
        return None if record.get("status") == b"queued" else float(record.get("progress", 0))

    async def await_end(self, task_id: str, seconds: float) -> None:
        """Wait until a task that is no job ends, but no longer than this."""
        with self._reaching_redis():
            await self._redis.blpop([f"{records.key(task_id)}:ended"], seconds)

    async def cancel(self, job_id: str) -> None:
        await self._act("cancel", id=job_id)

    async def forget(self, task_id: str) -> None:
        await self._act("forget", id=task_id)

    async def sweep(self) -> list[tuple[str, Lane]]:
        """Deal with what is overdue, and give the tasks to send again."""
        again = await self._act(
            "sweep",
            lease=self._settings.lease_seconds,
            queues=QUEUE_KEYS,
            max_starts=self._settings.max_starts,
            never_started=refusals.never_started().problem.model_dump_json(),
            kept_dying=refusals.kept_dying("worker").problem.model_dump_json(),
        )
        return [(task_id.decode(), Lane(lane.decode())) for task_id, lane in again]

    async def load(self) -> Load:
        return Load(**orjson.loads(await self._act("load", lanes=REPORTED_LANES)))

    async def workers(self) -> int:
        return int(await self._act("workers"))

    async def may_evict(self) -> bool:
        """Whether Redis is set up to evict keys that have no expiry, as records are."""
        with self._reaching_redis():
            return (await read_memory(self._redis)).policy.startswith("allkeys")

    async def check_room(self) -> None:
        """Only a write tells: a Redis that evicts is always near its limit, yet has room."""
        with self._reaching_redis():
            await self._redis.set("fluidq:room-check", "", px=1)

    async def announce(self, worker: str, seconds: float) -> None:
        await self._act("workers", id=worker, seconds=seconds)

    async def claim(
        self, task_id: str, holder: str, lane: Lane
    ) -> Literal["held", "later", "lost"]:
        """A task is lost if it has ended or another holder has it."""
        action = "claim_trial" if lane is Lane.TRIAL else "claim"
        state = await self._act(action, id=task_id, holder=holder)
        return state.decode()  # type: ignore[no-any-return]

    async def task(self, task_id: str) -> Task | None:
        record = await self._read(task_id, records.TASK_FIELDS)
        return records.to_task(record, await self._payload(task_id))

    async def renew(
        self, task_id: str, holder: str, progress: float
    ) -> Literal["leading", "waiting", "lost"]:
        state = await self._act("renew", id=task_id, holder=holder, progress=progress)
        return state.decode()  # type: ignore[no-any-return]

    async def release(self, task_id: str, holder: str) -> None:
        await self._act("release", id=task_id, holder=holder)

    async def finish(self, task_id: str, holder: str, outcome: Outcome) -> None:
        if isinstance(outcome, Answer):
            await self._act("succeed", outcome.body, id=task_id, holder=holder, **_about(outcome))
        elif isinstance(outcome, ProblemError):
            problem = outcome.problem.model_dump_json()
            await self._act("fail", id=task_id, holder=holder, problem=problem)
        else:
            await self._act("overrun", id=task_id, holder=holder)

    async def _act(self, action: str, payload: bytes = b"", /, **fields: object) -> Any:
        fields |= {"version": records.VERSION, "length": len(payload)}
        with self._reaching_redis():
            if len(payload) > CHUNK_BYTES:
                fields["staged"], payload = await self._chunks.stage(payload), b""
            return await self._script(args=[action, orjson.dumps(fields), payload])

    async def _payload(self, task_id: str) -> bytes:
        with self._reaching_redis():
            return await self._chunks.read(f"{records.key(task_id)}:payload")

    async def _read(self, task_id: str, names: tuple[str, ...]) -> dict[str, bytes]:
        with self._reaching_redis():
            values = await self._redis.hmget(records.key(task_id), names)
        return {name: v for name, v in zip(names, values, strict=True) if isinstance(v, bytes)}

    @contextmanager
    def _reaching_redis(self) -> Iterator[None]:
        """Turns faults into problems. An outage is logged once for each cause, and at its end."""
        try:
            yield
        except REDIS_FAULTS as fault:
            if (cause := diagnose(fault)) == OUT_OF_MEMORY:
                # Other commands succeed meanwhile, so this state has no clear end to log.
                if time.monotonic() > self._next_full_log:
                    self._next_full_log = time.monotonic() + _FULL_LOG_SECONDS
                    log_redis_fault("redis_full", fault, self._settings)
                raise RedisFullError.of("overloaded", cause) from None
            if cause != self._outage:
                log_redis_fault("redis_unavailable", fault, self._settings)
            self._outage = cause
            raise RedisFaultError.of("unavailable", cause) from None
        if self._outage:
            log("redis_resumed")
        self._outage = ""


def _about(answer: Answer) -> dict[str, object]:
    store_full = refusals.store_full().problem.model_dump_json()
    return {"key": answer.key, "cached": int(answer.cached), "store_full": store_full}
