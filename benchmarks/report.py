"""Timing, and the Markdown that the benchmarks print."""

import os
import platform
import statistics
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import orjson


def timed(action, budget=2.0):
    """The median seconds of as many calls as fit the budget, and the last result.

    The first call warms caches up, and counts only if it alone exhausts the budget.
    """
    seconds = []
    while sum(seconds) < budget:
        start = time.perf_counter()
        result = action()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:] or seconds), result


def times_by_turn(actions, budget):
    """Seconds by turn and action, and the last results. It takes about `budget` an action.

    The machine's pace changes within a second, so the turns are short, unless one call is long.
    """
    turns, span, end = [], budget / 40, time.perf_counter() + budget * len(actions)
    while not turns or time.perf_counter() < end:
        turns.append(seconds := [])
        results = []
        for action in actions:
            median, result = timed(action, span)
            seconds.append(median)
            results.append(result)
            span = max(span, min(median / 2, budget))
    return np.array(turns), results


def timed_in_turns(actions, budget):
    """The median over such turns for each action, and the last results."""
    turns, results = times_by_turn(actions, budget)
    return np.median(turns, axis=0).tolist(), results


def post_fresh(client, path, request):
    """From arrays to the parsed reply, with no cache. As `fluidq.Client` on loopback: no gzip."""
    body = orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)
    headers = {"Cache-Control": "no-cache", "Accept-Encoding": "identity"}
    reply = client.post(path, content=body, headers=headers)
    if "hit" in reply.raise_for_status().headers["Cache-Status"]:
        raise RuntimeError("The answer came from the cache.")
    return orjson.loads(reply.content)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def print_table(header, rows):
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def print_machine(*packages):
    cpus = Path("/proc/cpuinfo")
    lines = cpus.read_text().splitlines() if cpus.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *packages))
    print(
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {versions}."
    )
