"""The cost of sizing, ranking and replaying measured traffic, in plain Python loops over it.

Run with `python -m benchmarks.sizing`. Each job goes from a request's bytes to the answer's.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import orjson
import psutil
from scipy.signal import lfilter

from benchmarks.report import duration, post_fresh, print_machine, print_table, timed
from fluidq.schemas.limits import Limits
from fluidq.service.library.in_process import answer_here
from tests.support.servers import Api

MONTH = 30 * 288
EPOCH = 1767225600
LINK = {"buffer": "10 min", "loss_ratio": 1e-3, "fit": False}


def traffic(count, day=288, seed=0):
    noise = lfilter([0.4], [1, -0.9], np.random.default_rng(seed).normal(size=count))
    return (100 * (1.2 - np.cos(np.arange(count) * 2 * np.pi / day)) * np.exp(0.3 * noise)).round(2)


def export(columns, step=300):
    lines = (
        f"{EPOCH + step * k},{','.join(map(str, row))}"
        for k, row in enumerate(np.transpose(columns).tolist())
    )
    names = (f"port {k} (Mbit/s)" for k in range(len(columns)))
    return {"text": "\n".join([",".join(["time", *names]), *lines])}


def values(rates, **fields):
    return {"values": rates.tolist(), "kind": "rate", "interval": 1} | fields


def cpu_seconds(work, turns=5):
    """The least of some turns."""
    found = []
    for _ in range(turns):
        start = time.process_time()
        work()
        found.append(time.process_time() - start)
    return min(found)


def job(operation, request):
    body = orjson.dumps(request)
    return lambda: answer_here(operation, body, Limits())


def plain_replay(rates, capacity=150.0, buffer=300.0):
    level = lost = 0.0
    for rate in rates:
        level = max(level + rate - capacity, 0.0)
        lost, level = lost + max(level - buffer, 0.0), min(level, buffer)
    return lost


def plain_store(supply, demand, size=500.0):
    level, unmet = size, 0.0
    for gain, draw in zip(supply, demand, strict=True):
        if gain >= draw:
            level = min(level + 0.95 * min(gain - draw, 150.0), size)
        else:
            given = min(draw - gain, 150.0, 0.9 * level)
            level, unmet = level - given / 0.9, unmet + draw - gain - given
    return unmet


def single():
    rates = traffic(MONTH)
    ours, listed = job("size", {"trace": export([rates])} | LINK), rates.tolist()
    return cpu_seconds(ours, 15), cpu_seconds(lambda: plain_replay(listed), 15)


def fleet():
    """Over HTTP and by the clock, since a ranking is shared between the server's processes."""
    columns = [traffic(MONTH, seed=seed) for seed in range(400)]
    asked = LINK | {"current": "1 Gbit/s"}
    many, one = ({"trace": export(each)} | asked for each in (columns, columns[:1]))
    with Api() as api:
        alone, _ = timed(lambda: post_fresh(api.client, "/v1/size", one))
        together, _ = timed(lambda: post_fresh(api.client, "/v1/rank", many), 15)
        family = [server := psutil.Process(api.process.pid), *server.children(recursive=True)]
        peaks = (
            Path(f"/proc/{each.pid}/status").read_text().partition("VmHWM:")[2] for each in family
        )
        return together, alone, sum(int(peak.split()[0]) for peak in peaks) / 1e3


def bursts():
    capture = values(
        np.random.default_rng(1).gamma(2, 50, 2000).repeat(3), unit="Mbit/s", interval="10 ms"
    )
    request = {"trace": export([traffic(MONTH)]), "bursts": capture} | LINK | {"buffer": "50 ms"}
    return cpu_seconds(job("size", request), 1), None


def store():
    supply, demand = np.maximum(traffic(17520, 48) * 2 - 120, 0), traffic(17520, 24, 1) * 0.8
    model = {
        "type": "store",
        "supply": {"trace": values(supply)},
        "demand": {"trace": values(demand)},
    }
    model |= {"buffer": 500, "charge_efficiency": 0.95, "discharge_efficiency": 0.9}
    model |= {"max_charge": 150, "max_discharge": 150}
    ours = job(
        "dimension", {"model": model, "vary": "/buffer", "measure": "unmet_ratio", "at_most": 0.2}
    )
    lists = supply.tolist(), demand.tolist()
    return cpu_seconds(ours, 15), cpu_seconds(lambda: plain_store(*lists), 15)


def linear():
    def replay(count):
        link = {"type": "multiplexer", "sources": [{"trace": values(traffic(count))}]}
        return job("solve", {"model": link | {"capacity": 200, "buffer": 900}, "method": "replay"})

    return cpu_seconds(replay(1_000_000), 2), cpu_seconds(replay(100_000))


def joined():
    def solve(count):
        times = (EPOCH + 300 * np.arange(2016)).tolist()
        traces = (
            {"values": traffic(2016, seed=k).tolist(), "times": times, "kind": "rate"}
            for k in range(count)
        )
        link = {"type": "multiplexer", "sources": [{"trace": each} for each in traces]}
        return job("solve", {"model": link | {"capacity": 230 * count, "buffer": 3e4 * count}})

    # A second turn would find the fit in memory.
    return cpu_seconds(solve(20), 1), cpu_seconds(solve(1), 1)


JOBS = {
    single: ("Sizing a month of five minutes, from CSV", "A plain replay"),
    fleet: ("Ranking 400 such series, over HTTP", "Sizing one"),
    bursts: ("That month under a minute's capture at 10 ms", ""),
    store: ("Sizing a store on a year of half hours", "A plain loop"),
    linear: ("Replaying a million samples, with curves", "100,000 samples"),
    joined: ("Fitting and solving 20 traces on one clock", "One trace"),
}


def measured(work):
    return (*work(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)[:3]


def main():
    print_machine()
    rows = []
    for work, (name, beside) in JOBS.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            ours, other, megabytes = fresh.submit(measured, work).result()
        against = (duration(other), f"{ours / other:.3g}") if other else ("", "")
        rows.append([name, duration(ours), beside, *against, f"{megabytes:.0f} MB"])
    print_table(["Job", "Time", "Beside", "Its time", "Ratio", "Peak memory"], rows)


if __name__ == "__main__":
    main()
