"""Time large multiplexers over HTTP, and measure how much capacity the bounds waste."""

import argparse
import importlib.util
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.report import duration, print_machine, print_table, timed_in_turns
from fluidq.solver.planning import dimension
from fluidq.solver.systems import Multiplexer, OnOff
from tests.support.servers import Api

# Peak rate, and the mean times on and off.
CALL, VIDEO, DATA = (0.064, 0.352, 0.65), (4, 2, 3), (10, 0.5, 5)
THREE = [(50, *CALL), (20, *VIDEO), (10, *DATA)]
TWO = [(2000, *CALL), (200, *VIDEO)]
MILLION = [(10**6, *CALL)]
# Title, classes, capacity, levels, buffer, and the goal beside the prototype.
SOLVES = (
    ("A million calls", MILLION, 22600.01, [0.1, 20], None, 1),
    ("50 + 20 + 10 sources, load 0.9, a buffer", THREE, 47.03, [1, 50], 100, 3),
    ("2,000 + 200 sources", TWO, 460.03, [1, 100], None, 3),
)
PARTS = ("prototype", "sizing", "levels", "job", "bounds")


def model_of(classes, capacity, buffer):
    sources = [dict(zip(("count", "peak_rate", "on", "off"), c, strict=True)) for c in classes]
    return {"type": "multiplexer", "sources": sources, "capacity": capacity, "buffer": buffer}


def link_of(classes, capacity, buffer):
    return Multiplexer([OnOff(*rest, count=count) for count, *rest in classes], capacity, buffer)


def post(api, path, **request):
    reply = api.client.post(path, json=request, headers={"Cache-Control": "no-cache"})
    return reply.raise_for_status().json()


def verdict(ratio, goal):
    return f"{ratio:.3g}×{'' if ratio >= goal else ', short'}", f"{goal}×"


def against_prototype(api, path, budget):
    """`path` is a file with `solve(classes, capacity, levels, buffer)`, which gives a "ccdf"."""
    spec = importlib.util.spec_from_file_location("prototype", path)
    prototype = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(prototype)
    for title, classes, capacity, levels, buffer, goal in SOLVES:
        request = {"model": model_of(classes, capacity, buffer), "curves": {"levels": levels}}
        theirs = partial(prototype.solve, classes, capacity, levels, buffer)
        ours = partial(post, api, "/v1/solve", **request)
        (slow, quick), (known, found) = timed_in_turns([theirs, ours], budget)
        apart = abs(np.divide(found["curves"]["ccdf"], known["ccdf"]) - 1).max()
        name = f"{title}: the prototype"
        yield name, duration(slow), duration(quick), *verdict(slow / quick, goal), f"{apart:.0e}"


def against_dense_sizing(api, budget):
    start = [(1000, *CALL)], 30.0, 1.0
    aim = {"vary": "/capacity", "measure": "loss_ratio", "at_most": 1e-9}

    def dense_loss(capacity):
        return replace(link_of(*start), capacity=capacity).solve().measures.loss_ratio

    theirs = partial(dimension, dense_loss, aim["at_most"], start[1])
    ours = partial(post, api, "/v1/dimension", model=model_of(*start), **aim)
    (slow, quick), (known, found) = timed_in_turns([theirs, ours], budget)
    name, apart = "Sizing for 1,000 calls: the dense route", abs(found["value"] / known.value - 1)
    yield name, duration(slow), duration(quick), *verdict(slow / quick, 30), f"{apart:.0e}"


def many_levels(api, budget):
    for title, classes, capacity, levels, buffer, _ in SOLVES:
        ask = partial(post, api, "/v1/solve", model=model_of(classes, capacity, buffer))
        grids = {"levels": levels}, {"points": 200, "max_level": levels[-1]}
        (few, many), _ = timed_in_turns([partial(ask, curves=grid) for grid in grids], budget)
        yield title, duration(few), duration(many), f"{many / few:.2f}×"


def largest_job(buffer):
    """On a new server, so that the peak memory is this job's."""
    with Api() as api:
        return watched_job(api, buffer)


def watched_job(api, buffer):
    classes = [(1000, *CALL), (200, *VIDEO), (50, *DATA)]
    request, began = {"model": model_of(classes, 500.03, buffer)}, time.perf_counter()
    reply = api.client.post("/v1/solve", json=request, headers={"Prefer": "respond-async"})
    job, peak = reply.headers["Location"], 0
    while api.client.get(job).json()["status"] in ("queued", "running"):
        peak = max([peak, *map(peak_bytes, api.solvers())])
        time.sleep(0.25)
    seconds, answer = time.perf_counter() - began, api.client.get(f"{job}/result")
    error = answer.raise_for_status().json()["diagnostics"]["error_estimate"]
    return buffer or "infinite", duration(seconds), f"{peak / 1e9:.2f} GB", f"{error:.0e}"


def peak_bytes(process):
    status = Path(f"/proc/{process.pid}/status")
    if not status.exists():
        return process.memory_info().rss
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])


def wasted_capacity(classes, buffer):
    """What a sizing by bounds adds, as a share of the capacity and of its margin over the mean."""
    link = link_of(classes, 1.0, buffer)
    load = link.large().link.load

    def needed(bound):
        def loss(margin):
            sized = replace(link, capacity=load.mean_rate + margin)
            return sized.large(bound=bound).solve().measures.loss_ratio

        return dimension(loss, 1e-9, 3 * load.deviation).value

    exact, safe = needed(False), needed(True)
    return f"{(safe - exact) / (load.mean_rate + exact):.1%} ({safe / exact - 1:.0%})"


def waste_rows():
    links = {
        "100 calls": [(100, *CALL)],
        "5,000 calls": [(5000, *CALL)],
        "A million calls": MILLION,
        "300 calls + 60 videos": [(300, *CALL), (60, *VIDEO)],
        "50 + 20 + 10 sources": THREE,
    }
    for title, classes in links.items():
        mean = link_of(classes, 1.0, 0).large().link.load.mean_rate
        yield title, *(wasted_capacity(classes, mean * drain) for drain in (0, 0.001, 0.05, 1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prototype", type=Path, help="a sketch of the method, to time against")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--budget", type=float, default=6, help="seconds for each timing")
    options = parser.parse_args()
    parts, budget = options.parts, options.budget
    print_machine()
    with Api() as api:
        rows = []
        if "prototype" in parts and options.prototype:
            rows += against_prototype(api, options.prototype, budget)
        if "sizing" in parts:
            rows += against_dense_sizing(api, budget)
        if rows:
            print_table(["Work", "In process", "Over HTTP", "Faster by", "Goal", "Apart by"], rows)
        if "levels" in parts:
            print_table(["Model", "2 levels", "200 levels", "Ratio"], many_levels(api, budget))
    if "job" in parts:
        rows = [largest_job(buffer) for buffer in (None, 60)]
        print_table(["Buffer", "Time", "Peak memory", "Error estimate"], rows)
    if "bounds" in parts:
        print_table(["Buffer", "None", "1 ms", "50 ms", "1 s"], waste_rows())


if __name__ == "__main__":
    main()
