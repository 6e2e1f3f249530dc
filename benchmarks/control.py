"""Measure what switches add to a solve, and how long an autoscaler takes."""

import time

import numpy as np

from benchmarks.report import duration, print_machine, print_table
from benchmarks.workloads import dense
from fluidq.solver import FluidModel, Threshold, solve
from fluidq.solver.systems import Autoscaler, OnOff, Step

LEVELS = np.linspace(0, 9, 200)


def cpu_time(action, *arguments):
    began = time.process_time()
    action(*arguments)
    return time.process_time() - began


def answer(fields, switch):
    """With a switch at each of four borders, or at none: checks, measures, terms and curves."""
    marks = [Threshold(level, on_rise=switch, on_fall=switch) for level in (3, 6)]
    solution = solve(FluidModel(**fields, thresholds=marks, on_empty=switch, on_full=switch))
    return solution.measures, solution.regimes, solution.curves(LEVELS)


def switches():
    rows = []
    for size in (4, 20, 200):
        fields = dense(size, buffer=9)
        rng = np.random.default_rng(size)
        successors = dict(enumerate(rng.permutation(size).tolist()))
        kinds = (None, successors, rng.dirichlet(np.ones(size), size))
        # In turns, so that a change in the machine's pace hits all three.
        turns = [[cpu_time(answer, fields, each) for each in kinds] for _ in range(3 + 200 // size)]
        plain, *switched = np.median(turns, axis=0)
        rows.append([size, duration(plain), *(f"{each / plain:.2f}×" for each in switched)])
    print_table(["States", "No switch", "Maps", "Matrices"], rows)


def autoscalers():
    rows = []
    for title, band in (("Apart", 1), ("Each overlaps the next", 3), ("All overlap", 21)):
        steps = [Step(2 * k + 1 + band, 2 * k + 1) for k in range(10)]
        scaler = Autoscaler([OnOff(3, 1, 2, count=10)], 1.3, 1, steps, startup=0.5)
        solving = cpu_time(scaler.solve)
        waiting = cpu_time(lambda solved: solved.delay().quantiles([0.99]), scaler)
        rows.append([title, duration(solving), duration(waiting)])
    print_table(["Bands of 10 steps, 726 states", "Solve", "Then the delay's 99% quantile"], rows)


if __name__ == "__main__":
    print_machine()
    switches()
    autoscalers()
