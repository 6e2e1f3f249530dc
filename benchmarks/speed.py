"""Time fluidq and LINE on the same jobs in one run, and check that they agree."""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.peer import line_job
from benchmarks.report import duration, post_fresh, print_machine, print_table, times_by_turn
from benchmarks.workloads import LEVELS, POINTS, TOP, atm, dense, staircase
from fluidq.solver import solve
from tests.reference.random_models import build
from tests.support.servers import Api

AGREEMENT = 1e-6


@dataclass(frozen=True)
class Workload:
    """A model, and how many times faster than LINE its whole job and its solve should be."""

    title: str
    fields: Callable
    job_goal: float
    solve_goal: float


WORKLOADS = (
    Workload("ATM multiplexer, 3 states", lambda: atm(2, 1.1), 20, 4),
    Workload("Dense first order, 200 states", lambda: dense(200), 6, 1.5),
    Workload("Dense first order, 1,000 states", lambda: dense(1000), 5, 2),
    Workload("Dense Brownian, 100 states", lambda: dense(100, brownian=True, buffer=TOP), 20, 1),
    Workload("ATM multiplexer, 200 states", lambda: atm(199, 170.05), 20, 1.5),
    Workload("11 Brownian states, 300 regimes", lambda: staircase(300), 40, 50),
)


def post_job(client, fields):
    """From the caller's arrays to the parsed reply."""
    request = {"model": fields, "curves": {"points": POINTS, "max_level": TOP}}
    return post_fresh(client, "/v1/solve", request)


def solve_alone(fields):
    solution = solve(build(fields))
    return solution.masses, solution.regimes


def disagreement(answer, masses, pdf, cdf):
    """In absolute probability, and beside the highest density: LINE keeps no more than that."""
    curves = answer["curves"]
    return np.max(
        [
            abs(np.subtract([mass["total"] for mass in answer["masses"]], masses)).max(),
            abs(curves["pdf"] - pdf).max() / max(curves["pdf"]),
            abs(curves["cdf"] - cdf).max(),
        ]
    )


def comparison(theirs, ours, goal):
    """The ratio is the median by turn: two medians of all turns may be of different paces."""
    ratio = np.median(theirs / ours)
    verdict = f"{ratio:.3g}×" + ("" if ratio >= goal else ", short")
    return [duration(np.median(theirs)), duration(np.median(ours)), verdict, f"{goal:g}×"]


def measure(workload, client, budget):
    """The rows for the whole job and for the solve alone, and how far the answers are apart."""
    fields = workload.fields()
    line_solve, line_read = line_job(build(fields))
    with warnings.catch_warnings(action="ignore"):
        solved = line_solve()
        actions = (
            line_solve,
            lambda: solve_alone(fields),
            lambda: line_read(solved, LEVELS),
            lambda: post_job(client, fields),
        )
        seconds, (*_, their_answer, answer) = times_by_turn(actions, budget)
    their_solve, our_solve, their_curves, our_job = seconds.T
    gap = disagreement(answer, *their_answer)
    job = comparison(their_solve + their_curves, our_job, workload.job_goal)
    alone = comparison(their_solve, our_solve, workload.solve_goal)
    return [workload.title, *job, f"{gap:.0e}"], [workload.title, *alone], gap


def main():
    numbers = range(1, len(WORKLOADS) + 1)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", choices=numbers, default=numbers)
    parser.add_argument("--seconds", type=float, default=6, help="spent repeating each timing")
    options = parser.parse_args()
    print_machine("line-solver")
    with Api(blas_threads=1) as api:
        measured = [measure(WORKLOADS[n - 1], api.client, options.seconds) for n in options.rows]
    jobs, solves, gaps = zip(*measured, strict=True)
    print_table(["Whole job", "LINE", "fluidq over HTTP", "Faster by", "Goal", "Apart by"], jobs)
    print_table(["Solve alone", "LINE", "fluidq in process", "Faster by", "Goal"], solves)
    if not all(gap <= AGREEMENT for gap in gaps):
        raise SystemExit(f"The answers are more than {AGREEMENT:g} apart.")


if __name__ == "__main__":
    main()
