"""Time the slow questions in another checkout and in this one, in turns.

python -m benchmarks.release FOLDER --series rates.txt
"""

import argparse
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.report import duration, print_machine, print_table
from benchmarks.transient import TIMES, multiplexer
from benchmarks.workloads import LEVELS, TOP, dense
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.traces import Trace, fit

HERE = Path(__file__).resolve().parents[1]


def bursty_source():
    """Like a fitted source: five rates, each held for 20 stages, with quiet times between."""
    means, rates = np.array([17, 3, 1, 9, 2]), np.array([0.2, 11, 0.5, 1.2, 7])
    generator = np.roll(np.diag(np.repeat(20 / means, 20)), 1, axis=1)
    generator[19::20, ::20] = np.outer(20 / means, [0.3, 0.1, 0.3, 0.2, 0.1])
    return generator - np.diag(generator.sum(axis=1)), np.repeat(rates, 20)


def passages_on(name, generator, rates):
    """At a load of 0.7, with a buffer for 100 units of time of the mean rate."""
    mean = float(stationary_vectors(generator)[0] @ rates)
    top, times = 100 * mean, np.arange(1.0, 21.0)
    link = {"generator": generator, "rates": rates - mean / 0.7, "buffer": top}
    title = f"Passage, {name}, {len(rates)} states"
    return {
        f"{title}, filling": ("passage_cdf", link, 0, {"upper": top, "times": 100 * times}),
        f"{title}, draining": ("passage_cdf", link, top, {"lower": 0, "times": 50 * times}),
    }


def dense_passages():
    fields, sources = dense(200), multiplexer(200)
    rising, draining = int(np.argmax(fields["rates"] > 0.5)), np.linspace(5, 20, 10)
    questions = {
        "dense, a busy period": (
            fields,
            0,
            {"start_state": rising, "lower": 0, "times": [1, 3, 10]},
        ),
        "dense, filling": (fields, 0, {"start_state": 0, "upper": TOP, "times": [10, 30, 100]}),
        "dense, draining": (fields, 5, {"start_state": 0, "lower": 0, "times": draining}),
        "multiplexer, filling": (sources, 0, {"start_state": 140, "upper": TOP, "times": [3, 10]}),
    }
    return {
        f"Passage, 200 states, {key}": ("passage_cdf", *each) for key, each in questions.items()
    }


def questions(series):
    found = {}
    for path in series:
        source = fit(Trace(rates := np.loadtxt(path), 1.0))
        found[f"Fit of {path.name}"] = "fitted_capacities", rates
        found |= passages_on(f"fit of {path.name}", source.generator, source.rates)
    return {
        **(found or passages_on("bursty source", *bursty_source())),
        **dense_passages(),
        "Low priority, 20 + 5 sources": ("low_priority_delay", 20, 5, 0.815),
        "Transient, 200 Brownian states": (
            "transient_ccdf",
            dense(200, brownian=True, buffer=TOP),
            TIMES,
            LEVELS,
        ),
    }


def ask_in(folder, question):
    done = subprocess.run(
        [sys.executable, "-P", HERE / "benchmarks" / "slow_questions.py"],
        input=pickle.dumps(question),
        stdout=subprocess.PIPE,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        check=True,
    )
    return pickle.loads(done.stdout)


def compared(release, title, question, turns):
    answers = [[ask_in(folder, question) for folder in (release, HERE)] for _ in range(turns)]
    seconds = np.array([[answer[0] for answer in turn] for turn in answers])
    (_, known), (_, found) = answers[0]
    ratios, shown = seconds[:, 0] / seconds[:, 1], known > 0
    return [
        title,
        *map(duration, np.median(seconds, axis=0)),
        f"{np.median(ratios):.1f}×",
        f"{ratios.min():.1f} to {ratios.max():.1f}",
        f"{np.quantile(abs(found[shown] / known[shown] - 1), 0.9):.0e}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="The other checkout.")
    parser.add_argument("--series", type=Path, nargs="+", default=[], help="A rate on each line.")
    parser.add_argument("--only", default="", help="Only questions whose title has this text.")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    print_machine()
    asked = [each for each in questions(options.series).items() if options.only in each[0]]
    print_table(
        ["Question", "There", "Here", "Faster by", "By turn", "Apart by, at the 90th percentile"],
        (compared(options.release.resolve(), *each, options.turns) for each in asked),
    )


if __name__ == "__main__":
    main()
