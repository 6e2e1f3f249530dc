"""Measure the questions that invert a transform in time: transients, and a passage's cdf."""

import argparse
import json
import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.report import duration, print_machine, print_table
from benchmarks.workloads import LEVELS, TOP, atm, dense
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.transient import transient
from tests.reference.random_models import build

TIMES = np.linspace(1, 20, 20)

# It runs in the folder of any version. The first releases had no `fluidq.solver`.
ASK = """
import importlib, os, pickle, sys, time
import numpy as np
root = "fluidq.solver" if os.path.exists("fluidq/solver") else "solver"
name, fields, arguments, keywords = pickle.load(sys.stdin.buffer)
model = importlib.import_module(root).FluidModel(**fields)
operation = getattr(importlib.import_module(f"{root}.{name}"), name)
began = time.process_time()
answer = operation(model, *arguments, **keywords)
seconds = time.process_time() - began
if name == "passage":
    figures = answer.cdf, answer.cdf_error
else:
    figures = np.array([(point.ccdf, point.ccdf_error) for point in answer.points]).swapaxes(0, 1)
pickle.dump((seconds, *figures), sys.stdout.buffer)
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


def ask_in(folder, question):
    command, env = [sys.executable, "-c", ASK], os.environ | {"PYTHONPATH": str(folder)}
    sent = pickle.dumps(question)
    done = subprocess.run(
        command, input=sent, stdout=subprocess.PIPE, cwd=folder, env=env, check=True
    )
    return pickle.loads(done.stdout)


def bursty_source():
    """Like a fitted source: five rates, each held for 20 stages, with quiet times between."""
    means, rates = np.array([17, 3, 1, 9, 2]), np.array([0.2, 11, 0.5, 1.2, 7])
    generator = np.roll(np.diag(np.repeat(20 / means, 20)), 1, axis=1)
    generator[19::20, ::20] = np.outer(20 / means, [0.3, 0.1, 0.3, 0.2, 0.1])
    return {"generator": generator - np.diag(generator.sum(axis=1)), "rates": np.repeat(rates, 20)}


def questions_on(source):
    """At a load of 0.7, with a buffer for 100 units of time of the mean rate."""
    generator, rates = np.array(source["generator"]), np.array(source["rates"])
    mean = float(stationary_vectors(generator)[0] @ rates)
    top, times = 100 * mean, np.arange(1.0, 21.0)
    link = {"generator": generator, "rates": rates - mean / 0.7, "buffer": top}
    title = f"Passage, source of {len(rates)} states"
    return {
        f"{title}, filling": ("passage", link, (0,), {"upper": top, "times": 100 * times}),
        f"{title}, draining": ("passage", link, (top,), {"lower": 0, "times": 50 * times}),
    }


def dense_passages():
    fields, sources = dense(200), multiplexer(200)
    rising, draining = int(np.argmax(fields["rates"] > 0.5)), np.linspace(5, 20, 10)
    questions = {
        "dense, a busy period": (fields, (0, rising), {"lower": 0, "times": [1, 3, 10]}),
        "dense, filling": (fields, (0, 0), {"upper": TOP, "times": [10, 30, 100]}),
        "dense, draining": (fields, (5, 0), {"lower": 0, "times": draining}),
        "multiplexer, filling": (sources, (0, 140), {"upper": TOP, "times": [3, 10]}),
    }
    return {f"Passage, 200 states, {key}": ("passage", *each) for key, each in questions.items()}


def compared(release, title, question):
    before, known, _ = ask_in(release, question)
    now, found, errors = ask_in(Path(__file__).parents[1], question)
    shown = known > 0
    gaps = (abs(found - known)[shown] / known[shown], errors[shown] / known[shown])
    times = duration(before), duration(now), f"{before / now:.2g}×"
    return [title, *times, *(f"{np.quantile(each, 0.9):.0e}" for each in gaps)]


def against(release, source, only):
    brownian = "transient", dense(200, brownian=True, buffer=TOP), (TIMES, LEVELS), {}
    questions = dense_passages() | questions_on(source) | {"Transient, 200 Brownian": brownian}
    rows = [compared(release, *each) for each in questions.items() if only in each[0]]
    gaps = ["Apart by, at the 90th percentile", "Its estimate"]
    print_table(["Question", "Release", "Now", "Faster by", *gaps], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="Give ratios to this checkout instead.")
    parser.add_argument("--fit", type=Path, help="An answer of `fluidq fit`, to take its source.")
    parser.add_argument("--only", default="", help="Only ratios whose title has this text.")
    options = parser.parse_args()
    print_machine()
    if options.release:
        source = json.loads(options.fit.read_text())["source"] if options.fit else bursty_source()
        against(options.release.resolve(), source, options.only)
    else:
        transients()


if __name__ == "__main__":
    main()
