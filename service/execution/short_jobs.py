"""Lets a short job pass long ones under `local`. task_store.lua does the same for `celery`."""

import asyncio
from contextlib import suppress
from dataclasses import replace

from fluidq.service.execution.progress import Progress
from fluidq.service.execution.runner import Runner
from fluidq.service.execution.task import Answer, Lane, OverrunError, Task


async def run_job(runner: Runner, job: Task, progress: Progress) -> Answer:
    """A job that must wait gets a time-limited trial run. Its full run starts only after that."""
    if runner.has_room(Lane.JOBS):
        return await runner.run(job, progress)
    trial_progress = Progress()

    async def trial_run() -> Answer | None:
        with suppress(OverrunError):
            return await runner.run(replace(job, lane=Lane.TRIAL), trial_progress)
        return None

    async def end_trial() -> Answer | None:
        if trial_progress.started:
            return await trial
        trial.cancel()
        return None

    trial = asyncio.create_task(trial_run())
    in_turn = asyncio.create_task(runner.run(job, progress, found_meanwhile=end_trial))
    try:
        done, _ = await asyncio.wait([trial, in_turn], return_when=asyncio.FIRST_COMPLETED)
        passed = trial in done and not trial.cancelled() and trial.result()
        return passed or await in_turn
    finally:
        trial.cancel()
        in_turn.cancel()
