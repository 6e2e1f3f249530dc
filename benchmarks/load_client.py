"""A bare HTTP client for loopback. A full one would cost more than the service it measures."""

import asyncio
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass

import httptools
import orjson

PATIENCE = 120


def message(path, body=None, headers=None):
    """The bytes of a GET or, with a body, of a POST."""
    if body is not None and not isinstance(body, bytes):
        body = orjson.dumps(body)
    fields = {"Host": "benchmark", "Content-Length": len(body or b""), **(headers or {})}
    lines = [f"{'GET' if body is None else 'POST'} {path} HTTP/1.1"]
    lines += [f"{name}: {value}" for name, value in fields.items()]
    return "\r\n".join([*lines, "", ""]).encode() + (body or b"")


@dataclass
class Reply:
    status: int
    body: bytes
    seconds: float

    def json(self):
        return orjson.loads(self.body)


class Connection(asyncio.Protocol):
    def connection_made(self, transport):
        self.transport, self._parser = transport, httptools.HttpResponseParser(self)
        self._status = None

    def connection_lost(self, error):
        if self._status and not self._status.done():
            self._status.set_exception(error or ConnectionError("closed before the reply"))

    def data_received(self, data):
        self._parser.feed_data(data)

    def on_body(self, part):
        self._parts.append(part)

    def on_message_complete(self):
        if not self._status.done():
            self._status.set_result(self._parser.get_status_code())

    async def ask(self, request):
        self._parts, self._status = [], asyncio.get_running_loop().create_future()
        began = time.perf_counter()
        self.transport.write(request)
        status = await self._status
        return Reply(status, b"".join(self._parts), time.perf_counter() - began)


@asynccontextmanager
async def connected(api):
    loop = asyncio.get_running_loop()
    transport, connection = await loop.create_connection(Connection, "127.0.0.1", api.port)
    try:
        yield connection
    finally:
        transport.abort()


async def drive(api, connections, steps, step):
    """Run `step(connection, item)` for each of `steps`, and give the steps a second."""
    waiting = iter(steps)

    async def keep_asking():
        async with connected(api) as connection:
            for item in waiting:
                await step(connection, item)

    began = time.perf_counter()
    async with asyncio.timeout(10 * PATIENCE):
        await asyncio.gather(*(keep_asking() for _ in range(connections)))
    return len(steps) / (time.perf_counter() - began)


async def expect_ok(connection, request):
    reply = await connection.ask(request)
    assert reply.status == 200, reply.body
    return reply


@asynccontextmanager
async def pressure(api, connections, request):
    """Keep so many copies of a request under way while the block runs."""
    work = asyncio.create_task(drive(api, connections, [request] * 10_000, expect_ok))
    try:
        await asyncio.sleep(1)
        yield
        assert not work.done(), work.exception()
    finally:
        work.cancel()
        await asyncio.wait([work])


async def latencies(api, request, seconds=3):
    """The times of one request after another, with the pauses of a light user."""
    times, end = [], time.perf_counter() + seconds
    async with asyncio.timeout(PATIENCE), connected(api) as connection:
        while time.perf_counter() < end:
            times.append((await expect_ok(connection, request)).seconds)
            await asyncio.sleep(0.005)
    return times
