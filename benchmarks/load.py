"""How the service behaves under load, as ratios in one run: `python -m benchmarks.load`.

It starts its own servers on loopback, and exits with 1 if a target is missed.
"""

import argparse
import asyncio
import random
import sys
from collections import Counter
from statistics import median

import orjson
import uvloop

from benchmarks.load_client import connected, drive, expect_ok, latencies, message, pressure
from benchmarks.report import duration, print_machine, print_table
from fluidq.schemas.limits import Limits
from tests.support.deployment import AS_JOB, FRESH, Deployment
from tests.support.servers import Api, Worker
from tests.support.workloads import is_right, lumpable_solve, slow_sweep, small_solve

HEALTH = message("/healthz")
SMALL = message("/v1/solve", small_solve(), FRESH)
MB = 2**20
OVER_THE_LIMIT = Limits().max_body_bytes // MB + 40
# Small enough to be full after the warm-up, so that any further growth is a leak.
FULL_SOON = {"cache_bytes": 4 * MB, "job_retention": 5}


def hit_rate(api, cache):
    async def measure():
        hit = message("/v1/solve", small_solve())
        await drive(api, 1, [hit], expect_ok)
        rounds = [
            [await drive(api, 16, [r] * 3000, expect_ok) for r in (hit, HEALTH)] for _ in "123"
        ]
        return map(median, zip(*rounds, strict=True))

    hits, health = uvloop.run(measure())
    figures = f"{hits:,.0f} and {health:,.0f} a second"
    yield f"Cache hits ({cache}) ÷ `/healthz`, at 16 connections", figures, hits / health, "≥", 0.5


def latency_under_pressure(deployment):
    api = deployment.api

    async def under(connections, request):
        async with pressure(api, connections, request):
            return await latencies(api, SMALL), await latencies(api, HEALTH)

    idle = median(uvloop.run(latencies(api, SMALL)))
    jobs = [deployment.submit(slow_sweep()) for _ in range(4)]
    busy = {
        "large solves and jobs": uvloop.run(
            under(4, message("/v1/solve", lumpable_solve(400), FRESH))
        )
    }
    deployment.cancel(*jobs)
    huge = message("/v1/validate", lumpable_solve(1580), FRESH)
    busy["50 MB bodies"] = uvloop.run(under(1, huge))
    for load, (small, health) in busy.items():
        figures = (
            f"{duration(median(small))} and {duration(idle)}; `/healthz` "
            f"{duration(median(health))}, at worst {duration(max(health))}"
        )
        yield f"Median small solve beside {load} ÷ idle", figures, median(small) / idle, "≤", 5


def refusals(api):
    async def refusal(request):
        async with connected(api) as connection:
            return await connection.ask(request)

    chunked = b"POST /v1/solve HTTP/1.1\r\nHost: benchmark\r\nTransfer-Encoding: chunked\r\n\r\n"
    bodies = [
        (413, message("/v1/solve", b" " * OVER_THE_LIMIT * MB)),
        (413, chunked + (b"%x\r\n%b\r\n" % (MB, b" " * MB)) * OVER_THE_LIMIT),
        (422, message("/v1/solve", b"[" * 60 * MB)),
        (422, message("/v1/solve", b"[" + b"[]," * 20 * MB)),
    ]
    replies = [uvloop.run(refusal(request)) for _, request in bodies]
    assert [reply.status for reply in replies] == [status for status, _ in bodies]
    seconds = [reply.seconds for reply in replies]
    name = f"Seconds to refuse {OVER_THE_LIMIT} MB, the same chunked, 60 MB of `[`, 60 MB of `[],`"
    yield name, ", ".join(map(duration, seconds)), max(seconds), "≤", 1


def scaling(executor):
    """Both deployments are measured in turns, so that a change in the machine's pace hits both."""
    requests = [message("/v1/solve", lumpable_solve(200), FRESH)] * 40
    with (
        Deployment(executor, workers=1) as single,
        Deployment(executor, workers=1 if executor == "celery" else 2) as double,
    ):
        if executor == "celery":
            double.enter_context(Worker(**double.settings))
        rounds = [
            [uvloop.run(drive(each.api, 4, requests, expect_ok)) for each in (single, double)]
            for _ in range(9)
        ]
    one, two = map(median, zip(*rounds, strict=True))
    yield "Two workers ÷ one", f"{two:.1f} and {one:.1f} solves a second", two / one, "≥", 1.6


class Mix:
    """New and repeated solves, dense ones, jobs and bad input, with every answer checked."""

    KINDS = {"new": 40, "repeated": 40, "dense": 3, "job": 7, "invalid": 5, "malformed": 5}  # noqa: RUF012

    def __init__(self):
        self._random = random.Random(1)
        self._repeated = [small_solve() for _ in range(50)]
        self.faults = Counter()

    def run(self, api, count):
        kinds = self._random.choices(list(self.KINDS), self.KINDS.values(), k=count)
        return uvloop.run(drive(api, 64, kinds, self._step))

    async def _step(self, connection, kind):
        request, status = self._request(kind)
        reply = await connection.ask(message("/v1/solve", request, AS_JOB if kind == "job" else {}))
        while reply.status == 202:
            await asyncio.sleep(0.05)
            reply = await connection.ask(message(f"/v1/jobs/{reply.json()['id']}/result"))
        if reply.status != status:
            self.faults[f"status {reply.status}"] += 1
        elif status == 200 and not is_right(request, reply.json()):
            self.faults["wrong answer"] += 1

    def _request(self, kind):
        match kind:
            case "repeated":
                return self._random.choice(self._repeated), 200
            case "dense":
                return lumpable_solve(60), 200
            case "invalid":
                return {"model": {"generator": [[-1, 1], [1, -1]], "rates": [1, 2]}}, 422
            case "malformed":
                return orjson.dumps(small_solve())[:-1], 400
        return small_solve(), 200


def endurance(deployment, count):
    def memory():
        parts = {deployment.api, deployment.host}
        return sum(member.memory_info().rss for part in parts for member in part.family()) / MB

    mix = Mix()
    mix.run(deployment.api, count // 2)
    before = memory()
    rate = mix.run(deployment.api, count)
    after = memory()
    figures = f"{rate:,.0f} a second; {dict(mix.faults) or 'all right'}"
    name = f"Wrong statuses and answers in {count:,} mixed requests at 64 connections"
    yield name, figures, mix.faults.total(), "≤", 0
    yield (
        "Memory after them ÷ before",
        f"{after:.0f} and {before:.0f} MB",
        after / before,
        "≤",
        1.02,
    )


def measurements(executor, count):
    if executor == "local":
        with Api() as api:
            yield from hit_rate(api, "memory")
    with Deployment(executor) as deployment:
        yield from hit_rate(deployment.api, "Redis")
        yield from latency_under_pressure(deployment)
        yield from refusals(deployment.api)
    yield from scaling(executor)
    cache = {"redis_url": ""} if executor == "local" else {}
    with Deployment(executor, **FULL_SOON, **cache) as deployment:
        yield from endurance(deployment, count)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--executor", choices=["local", "celery"], help="default: both")
    parser.add_argument("--requests", type=int, default=10_000, help="in the mixed run")
    options = parser.parse_args()
    print_machine("uvicorn", "celery")
    missed = 0
    for executor in [options.executor] if options.executor else ["local", "celery"]:
        rows = []
        for name, figures, value, sense, target in measurements(executor, options.requests):
            is_met = value >= target if sense == "≥" else value <= target
            missed += not is_met
            rows.append(
                [name, figures, f"{value:.3g}", f"{sense} {target}{'' if is_met else ' MISSED'}"]
            )
        print_table([f"`{executor}`", "Figures", "Result", "Target"], rows)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
