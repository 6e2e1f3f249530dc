"""Measure the questions that invert a transform in time: transients, and a passage's cdf."""

import argparse
import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.report import duration, print_machine, print_table
from benchmarks.workloads import LEVELS, TOP, atm, dense
from fluidq.solver.transient import transient
from tests.reference.random_models import build

TIMES = np.linspace(1, 20, 20)

# It runs in the folder of either version, which both answer to these names.
PASSAGE = """
import pickle, sys, time
from solver import FluidModel
from solver.passage import passage
fields, start, question = pickle.load(sys.stdin.buffer)
began = time.process_time()
answer = passage(FluidModel(**fields), *start, **question)
pickle.dump((time.process_time() - began, answer.cdf, answer.cdf_error), sys.stdout.buffer)
"""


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


def passage_in(folder, question):
    command, env = [sys.executable, "-c", PASSAGE], os.environ | {"PYTHONPATH": str(folder)}
    sent = pickle.dumps(question)
    done = subprocess.run(
        command, input=sent, stdout=subprocess.PIPE, cwd=folder, env=env, check=True
    )
    return pickle.loads(done.stdout)


def passages(release):
    fields = dense(200)
    rising = int(np.argmax(fields["rates"] > 0.5))
    questions = {
        "Dense, a busy period": (fields, (0, rising), {"lower": 0, "times": [1, 3, 10]}),
        "Dense, filling": (fields, (0, 0), {"upper": TOP, "times": [10, 30, 100]}),
        "Dense, draining": (fields, (5, 0), {"lower": 0, "times": np.linspace(5, 20, 10)}),
        "Multiplexer, filling": (multiplexer(200), (0, 140), {"upper": TOP, "times": [3, 10]}),
    }
    rows = []
    for title, question in questions.items():
        before, known, _ = passage_in(release, question)
        now, cdf, errors = passage_in(Path(__file__).parents[1], question)
        gaps = (f"{each.max():.0e}" for each in (abs(cdf / known - 1), errors / cdf))
        rows.append([title, duration(before), duration(now), f"{before / now:.2g}×", *gaps])
    header = ["Passage cdf, 200 states", "Release", "Now", "Faster by", "Apart by", "Its estimate"]
    print_table(header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="Time passages against this checkout instead.")
    release = parser.parse_args().release
    print_machine()
    if release:
        passages(release.resolve())
    else:
        transients()


if __name__ == "__main__":
    main()
