"""Measure the time and the error estimates of transients."""

import time

import numpy as np

from benchmarks.report import duration, print_machine, print_table
from benchmarks.workloads import LEVELS, TOP, atm, dense
from fluidq.solver.transient import transient
from tests.reference.random_models import build

TIMES = np.linspace(1, 20, 20)


def multiplexer(size):
    """On-off sources at a load of 0.95."""
    fields = atm(size - 1, 1.13 * size - 1.12)
    return {"generator": fields["generator"], "rates": fields["rates"]}


def transient_row(title, fields, start_level=0.0):
    began = time.process_time()
    points = transient(build(fields), TIMES, LEVELS, start_level=start_level).points
    seconds = time.process_time() - began
    tails, errors = np.array([(point.ccdf, point.ccdf_error) for point in points]).swapaxes(0, 1)
    shares = np.quantile(errors[tails > 0] / tails[tails > 0], [0.5, 0.9])
    return [title, duration(seconds), *(f"{each:.0e}" for each in (*shares, errors.max()))]


def transients():
    rows = []
    for size in (10, 200):
        rows += [
            transient_row(f"Dense first order, {size} states", dense(size)),
            transient_row(f"Multiplexer, {size} states", multiplexer(size) | {"buffer": TOP}),
            transient_row(f"Dense, half full, {size} states", dense(size, buffer=TOP), TOP / 2),
            transient_row(f"Dense Brownian, {size} states", dense(size, brownian=True, buffer=TOP)),
        ]
    errors = ["Median relative error", "At the 90th percentile", "Greatest absolute error"]
    print_table(["20 times and 200 levels", "CPU time", *errors], rows)


if __name__ == "__main__":
    print_machine()
    transients()
