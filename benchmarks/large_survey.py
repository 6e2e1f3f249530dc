"""Hold the large route, and the bounds, against the dense solver on seeded random multiplexers."""

import argparse
from collections import Counter

from benchmarks.report import print_table
from fluidq.solver import NumericalFailureError
from tests.reference.random_multiplexers import compare, random_system, unsafe_bounds

OUTCOMES = RIGHT, CLOSE, CAUTIOUS, WARNED, FLAGGED, WRONG = (
    "right to 1e-8",
    "right to 1e-6",
    "warned of, though right to 1e-6",
    "warned of, and less exact",
    "flagged as numerical_failure",
    "silently wrong",
)
UNCOVERED, UNSAFE = "an error over 1e-10 above its estimate", "a bound on the wrong side"


def outcomes_of(system):
    """The outcome, and the faults beside it."""
    large = system.large()
    faults = [UNSAFE] if unsafe_bounds(system) else []
    try:
        rows = list(compare(system, large))
    except NumericalFailureError:
        return [FLAGGED, *faults]
    faults += [UNCOVERED] * any(error > max(estimate, 1e-10) for _, error, estimate in rows)
    worst = max(error for _, error, _ in rows)
    if large.solve().warnings:
        return [CAUTIOUS if worst <= 1e-6 else WARNED, *faults]
    return [RIGHT if worst <= 1e-8 else CLOSE if worst <= 1e-6 else WRONG, *faults]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=600)
    parser.add_argument("--states", type=int, default=500, help="about the most in a model")
    options = parser.parse_args()
    counts = {"reversible": Counter(), "not reversible": Counter()}
    for seed in range(options.start, options.start + options.count):
        system = random_system(seed, options.states)
        outcomes = outcomes_of(system)
        family = "reversible" if system.large().link.load.is_reversible else "not reversible"
        counts[family].update([*outcomes, "all"])
        if outcomes not in ([RIGHT], [CLOSE]):
            print(f"{seed}: {'; '.join(outcomes)}", flush=True)
    names = (*OUTCOMES, "all", UNCOVERED, UNSAFE)
    print_table(["Outcome", *counts], [[n, *(c[n] for c in counts.values())] for n in names])
    return any(count[fault] for count in counts.values() for fault in (WRONG, UNCOVERED, UNSAFE))


if __name__ == "__main__":
    raise SystemExit(main())
