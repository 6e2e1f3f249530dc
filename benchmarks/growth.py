"""Measure how time and memory grow with the model, and what further questions cost."""

import argparse
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.linalg import expm

from benchmarks.report import duration, print_machine, print_table, timed, timed_in_turns
from benchmarks.workloads import LEVELS, TOP, dense, staircase
from fluidq.solver import solve, solve_buffers
from tests.reference.random_models import build

brownian = partial(dense, brownian=True, buffer=TOP)


def whole_job(fields):
    solution = solve(build(fields))
    return solution.masses, solution.measures, solution.regimes, solution.curves(LEVELS)


def job_cost(make_fields, size):
    """Seconds, and the process's peak megabytes before and after."""
    fields, before = make_fields(size), peak_megabytes()
    # Dropping each answer keeps it out of the next call's peak.
    seconds, _ = timed(lambda: bool(whole_job(fields)))
    return seconds, before, peak_megabytes()


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def growth(title, make_fields, sizes):
    """Each size runs in a fresh process, so that its peak memory is its own."""
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        costs = list(pool.map(partial(job_cost, make_fields), sizes))
    rows = [
        [f"{size:,}", duration(seconds), f"{seconds / costs[0][0]:.1f}×"]
        + [f"{megabytes:.0f} MB" for megabytes in (after, after - before)]
        for size, (seconds, before, after) in zip(sizes, costs, strict=True)
    ]
    print_table([title, "Time", "Beside the first", "Peak memory", "Added by the job"], rows)


def sweep_cost(fields, buffers):
    actions = (
        lambda: [solve(build(fields | {"buffer": size})).measures for size in buffers],
        lambda: list(solve_buffers(build(fields), buffers)),
    )
    (apart, together), found = timed_in_turns(actions, budget=6)
    losses = ([measures.loss_rate for measures in each] for each in found)
    np.testing.assert_allclose(*losses, rtol=1e-11)
    return duration(apart), duration(together), f"{len(buffers) * together / apart:.0f}"


def buffer_sweep():
    even, geometric = np.linspace(0.4, 50, 100), np.geomspace(0.5, 50, 100)
    sweeps = {
        "200 states, geometric steps": (dense(200, buffer=TOP), geometric),
        "200 states, even steps": (dense(200, buffer=TOP), even),
        "11 states, geometric steps": (dense(11, buffer=TOP), geometric),
    }
    rows = [[name, *sweep_cost(*sweep)] for name, sweep in sweeps.items()]
    print_table(["100 buffer sizes", "100 solves", "One sweep", "The sweep, in solves"], rows)


def first_answer(fields, question):
    """The seconds that a question takes on a solution that has answered no other."""
    solution = solve(build(fields))
    return timed(lambda: question(solution), budget=1e-9)[0]


def further_questions():
    uneven = np.sort(np.random.default_rng(0).uniform(0, TOP, len(LEVELS)))
    questions = {
        "200 even levels": lambda solution: solution.curves(LEVELS),
        "200 uneven levels": lambda solution: solution.curves(uneven),
        "20 quantiles": lambda solution: solution.quantiles(1 - np.geomspace(0.5, 1e-9, 20)),
    }
    models = {"1,000 first-order states": dense(1000), "300 Brownian states": brownian(300)}
    rows = []
    for title, fields in models.items():
        exponent = solve(build(fields)).regimes[0].forward.K
        unit, _ = timed(partial(expm, exponent * TOP / 2), budget=0.5)
        seconds = [first_answer(fields, question) for question in questions.values()]
        rows.append([title, duration(unit), *(f"{duration(s)} ({s / unit:.1f})" for s in seconds)])
    print_table(["After the solve (in exponentials)", "One exp(Kx)", *questions], rows)


PARTS = {
    "regimes": partial(growth, "Regimes of 11 Brownian states", staircase, (200, 600, 2000)),
    "states": partial(growth, "Brownian states, buffer 10", brownian, (250, 500, 1000)),
    "buffers": buffer_sweep,
    "questions": further_questions,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parts = parser.parse_args().parts
    print_machine()
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
