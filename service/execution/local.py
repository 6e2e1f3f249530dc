"""The `local` executor: solver processes beside the API, and jobs in its memory."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import partial

from fluidq.schemas.jobs import Job, JobStatus
from fluidq.schemas.problem import Problem, ProblemError
from fluidq.service.cache import Cache
from fluidq.service.execution import refusals
from fluidq.service.execution.executor import RECORD_BYTES, RESULT_HEADROOM, Load, new_id
from fluidq.service.execution.progress import Progress
from fluidq.service.execution.runner import Runner
from fluidq.service.execution.shared_solves import SharedSolves
from fluidq.service.execution.short_jobs import run_job
from fluidq.service.execution.task import REPORTED_LANES, Answer, Lane, Task
from fluidq.service.logs import log
from fluidq.service.settings import Settings


@dataclass
class _Record:
    job: Job
    size: int
    task: Task
    """Without its body."""
    progress: Progress = field(default_factory=Progress)
    work: asyncio.Task[None] | None = None
    answer: Answer | None = None


class LocalExecutor:
    def __init__(self, settings: Settings, cache: Cache) -> None:
        self._settings = settings
        self._runner = Runner(settings, cache)
        self._solves = SharedSolves(partial(run_job, self._runner))
        self._records: dict[str, _Record] = {}
        self._by_idempotency_key: dict[str, _Record] = {}
        self._stored_bytes = 0
        self._admitted = dict.fromkeys(Lane, 0)
        self._failed_jobs = Counter[str]()

    async def start(self) -> None:
        await self._runner.start()

    async def aclose(self) -> None:
        work = [record.work for record in self._records.values() if record.work]
        for task in work:
            task.cancel()
        await asyncio.gather(*work, return_exceptions=True)
        await self._runner.aclose()

    async def run(self, task: Task) -> Answer:
        self._admit(task.lane)
        try:
            return await self._runner.run(task, Progress())
        finally:
            self._admitted[task.lane] -= 1

    async def submit(self, task: Task, answer: Answer | None) -> Job:
        if earlier := self._by_idempotency_key.get(task.idempotency_key):
            first = earlier.task
            if task.identity != first.identity and task.fingerprint != first.fingerprint:
                raise refusals.key_reused()
            return await self.job(earlier.job.id)
        if self._stored_bytes >= self._settings.job_store_bytes:
            raise refusals.store_full()
        if answer is None:
            self._admit(Lane.JOBS)
        job = Job(
            id=new_id(),
            operation=task.operation,
            status=JobStatus.QUEUED,
            progress=0,
            created_at=datetime.now(UTC),
        )
        record = _Record(job, RECORD_BYTES + len(task.body), replace(task, body=b""))
        self._records[job.id] = record
        if task.idempotency_key:
            self._by_idempotency_key[task.idempotency_key] = record
        self._stored_bytes += record.size
        if answer is None:
            record.work = asyncio.create_task(self._run_job(record, task))
        else:
            self._succeed(record, answer)
        return record.job

    async def job(self, job_id: str) -> Job:
        record = self._find(job_id)
        if record.job.status.is_final or not record.progress.started:
            return record.job
        news = {"status": JobStatus.RUNNING, "progress": record.progress.share}
        return record.job.model_copy(update=news)

    async def answer(self, job_id: str) -> Answer:
        if (answer := self._find(job_id).answer) is None:
            raise refusals.job_unknown()
        return answer

    async def cancel(self, job_id: str) -> Job:
        record = self._find(job_id)
        if record.work:
            record.work.cancel()
            self._end(record, JobStatus.CANCELLED)
        return record.job

    async def check_ready(self) -> None:
        await self._runner.check_ready()

    async def load(self) -> Load:
        running = {str(lane): self._runner.running[lane] for lane in REPORTED_LANES}
        queued = {lane: max(0, self._admitted[Lane(lane)] - running[lane]) for lane in running}
        return Load(queued, running, self._failed_jobs)

    def _admit(self, lane: Lane) -> None:
        if self._admitted[lane] >= self._settings.workers + self._settings.queue_size:
            raise refusals.queue_full()
        self._admitted[lane] += 1

    def _find(self, job_id: str) -> _Record:
        if job_id not in self._records:
            raise refusals.job_unknown()
        return self._records[job_id]

    async def _run_job(self, record: _Record, task: Task) -> None:
        try:
            with self._solves.join(task) as solve:
                record.progress = solve.progress
                self._succeed(record, await solve.answer())
        except ProblemError as failure:
            self._end(record, JobStatus.FAILED, failure.problem)

    def _succeed(self, record: _Record, answer: Answer) -> None:
        if self._stored_bytes + len(answer.body) > RESULT_HEADROOM * self._settings.job_store_bytes:
            self._end(record, JobStatus.FAILED, refusals.store_full().problem)
        else:
            record.answer = answer
            self._end(record, JobStatus.SUCCEEDED)

    def _end(self, record: _Record, status: JobStatus, error: Problem | None = None) -> None:
        if record.work:
            record.work = None
            self._admitted[Lane.JOBS] -= 1
        size = RECORD_BYTES + (len(record.answer.body) if record.answer else 0)
        self._stored_bytes += size - record.size
        record.size = size
        retention = self._settings.job_retention
        news = {
            "status": status,
            "progress": 1.0 if record.answer else record.progress.share,
            "expires_at": datetime.now(UTC) + timedelta(seconds=retention),
            "error": error,
        }
        record.job = record.job.model_copy(update=news)
        asyncio.get_running_loop().call_later(retention, self._forget, record.job.id)
        if error:
            self._failed_jobs[error.code] += 1
        log("job_ended", status=status, code=error and error.code)

    def _forget(self, job_id: str) -> None:
        record = self._records.pop(job_id)
        self._by_idempotency_key.pop(record.task.idempotency_key, None)
        self._stored_bytes -= record.size
