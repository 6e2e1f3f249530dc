"""The two caches, and solving without one."""

import asyncio
import json
import random

import pytest
from redis.asyncio import Redis

from fluidq.service.cache.entries import decode_entry, encode_entry
from fluidq.service.cache.memory import MemoryCache
from fluidq.service.redis_io.chunks import CHUNK_BYTES, Chunks
from tests.support.deployment import HIT, MISS
from tests.support.processes import wait_for
from tests.support.workloads import is_right, lumpable_solve, small_solve


def test_the_memory_cache_drops_the_least_recently_used_to_stay_within_its_bytes():
    async def kept():
        cache = MemoryCache(capacity=25_000, ttl=60)
        await cache.put("a", bytes(10_000))
        await cache.put("b", bytes(10_000))
        await cache.get("a")
        await cache.put("c", bytes(10_000))
        await cache.put("too large", bytes(30_000))
        return [key for key in ("a", "b", "c", "too large") if await cache.get(key)]

    assert asyncio.run(kept()) == ["a", "c"]


@pytest.mark.parametrize("body", [b'{"mean":0.25}', '\ufefflevel,"é"\r\n0,1\r\n'.encode()])
def test_an_entry_is_json_and_any_change_to_it_is_noticed(body):
    entry = encode_entry("key", body)
    assert json.loads(entry)["version"] == 1
    assert decode_entry("key", entry) == body
    assert decode_entry("other key", entry) is None
    for at in range(len(entry)):
        assert decode_entry("key", entry[:at]) is None
        assert decode_entry("key", entry[:at] + bytes([entry[at] ^ 1]) + entry[at + 1 :]) is None


def solve(service, request):
    """The Cache-Status of a solve, whose answer must be right."""
    reply = service.client.post("/v1/solve", json=request)
    assert is_right(request, reply.json())
    return reply.headers["Cache-Status"]


def new_entry(service, request):
    redis = service.redis.client
    known = set(redis.keys("fluidq:cache:*"))
    assert solve(service, request) == MISS
    (key,) = set(redis.keys("fluidq:cache:*")) - known
    return key


@pytest.mark.parametrize("states", [4, 80])
def test_no_store_leaves_the_answer_out_of_the_cache(service, states):
    request, headers = lumpable_solve(states), {"Cache-Control": "max-age=0, No-Store"}
    reply = service.client.post("/v1/solve", json=request, headers=headers)
    assert is_right(request, reply.json())
    assert reply.headers["Cache-Control"] == "no-store"
    assert is_right(request, service.result(service.submit(request, "solve", headers)).json())
    assert [solve(service, request), solve(service, request)] == [MISS, HIT]


def test_redis_holds_the_answer_as_json_with_an_expiry(service):
    request = small_solve()
    key = new_entry(service, request)
    assert is_right(request, json.loads(service.redis.client.get(key))["json"])
    assert 0 < service.redis.client.ttl(key) <= 86_400


@pytest.mark.parametrize("size", [0, 1, CHUNK_BYTES, CHUNK_BYTES + 1, 3 * CHUNK_BYTES])
def test_values_of_any_length_pass_through_redis_side_by_side(local, size):
    values = {f"chunks:{seed}": random.Random(seed).randbytes(size) for seed in range(3)}

    async def round_trip():
        async with Redis.from_url(local.redis.url) as redis:
            chunks = Chunks(redis)
            await asyncio.gather(*(chunks.write(key, value, 5) for key, value in values.items()))
            assert 0 < await redis.ttl("chunks:0") <= 5
            return await asyncio.gather(*map(chunks.read, values))

    assert asyncio.run(round_trip()) == list(values.values())


@pytest.mark.parametrize("states", [4, 80])
def test_a_corrupt_entry_is_solved_again_and_replaced(service, states):
    request, redis = lumpable_solve(states), service.redis.client
    key = new_entry(service, request)
    redis.set(key, redis.get(key).replace(b'"mean":0.', b'"mean":9.'))
    assert [solve(service, request), solve(service, request)] == [MISS, HIT]
    redis.delete(key)
    redis.rpush(key, "not even a string")
    assert [solve(service, request), solve(service, request)] == [MISS, HIT]


@pytest.mark.parametrize("fault", ["down", "hung"])
def test_solves_go_on_without_redis_and_caching_resumes(local, fault):
    request = small_solve()
    with getattr(local.redis, fault)():
        assert [solve(local, request) for _ in range(3)] == [MISS] * 3
        assert local.client.get("/readyz").json()["cache"] == "unavailable"
    wait_for(lambda: solve(local, request) == HIT)
    assert local.client.get("/readyz").json()["cache"] == "ok"
