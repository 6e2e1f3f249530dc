"""Lets a short job pass long ones under `local`. For `celery`, the same rules are in ledger.lua."""

import asyncio
from contextlib import suppress
from dataclasses import replace

from fluidq.service.execution.runner import Runner
from fluidq.service.execution.task import Answer, Lane, OverrunError, Task
from fluidq.service.execution.watch import Watch


async def run_job(runner: Runner, job: Task, watch: Watch) -> Answer:
    """A job that must wait for its turn has a trial meanwhile. The two never run at once."""
    if runner.has_room(Lane.JOBS):
        return await runner.run(job, watch)
    trial_watch = Watch()

    async def try_out() -> Answer | None:
        with suppress(OverrunError):
            return await runner.run(replace(job, lane=Lane.TRIAL), trial_watch)
        return None

    async def end_trial() -> Answer | None:
        if trial_watch.started:
            return await trial
        trial.cancel()
        return None

    trial = asyncio.create_task(try_out())
    in_turn = asyncio.create_task(runner.run(job, watch, found_meanwhile=end_trial))
    try:
        done, _ = await asyncio.wait([trial, in_turn], return_when=asyncio.FIRST_COMPLETED)
        passed = trial in done and not trial.cancelled() and trial.result()
        return passed or await in_turn
    finally:
        trial.cancel()
        in_turn.cancel()
