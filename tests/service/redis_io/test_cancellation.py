"""A cancelled job or a client that hung up must stop its task, even in the middle of a command."""

import asyncio
from contextlib import aclosing

import pytest

from fluidq.service.redis_io.connections import connect
from fluidq.service.settings import Settings


async def one_command(redis):
    await redis.echo("stale")


async def pipeline(redis):
    await redis.pipeline(transaction=False).echo("stale").echo("stale").execute()


@pytest.mark.parametrize("talk", [one_command, pipeline])
def test_a_cancellation_ends_the_task_at_whichever_step_it_comes(redis_server, talk):
    async def talk_and_go_on(redis):
        await talk(redis)
        await asyncio.Event().wait()

    async def cancel_after(steps):
        async with aclosing(connect(Settings(redis_url=redis_server.url), 10, 1)) as redis:
            await redis.ping()
            task = asyncio.create_task(talk_and_go_on(redis))
            for _ in range(steps):
                await asyncio.sleep(0)
            task.cancel()
            await asyncio.wait([task], timeout=10)
            assert task.cancelled(), f"lost after {steps} steps"
            # The one connection does not hand the abandoned reply to its next user.
            assert await redis.echo("fresh") == b"fresh"

    for steps in range(20):
        asyncio.run(cancel_after(steps))
