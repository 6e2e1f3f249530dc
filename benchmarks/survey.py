"""Hold the solver against the high-precision reference on seeded random models."""

import argparse
import hashlib
import json
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.report import print_table
from fluidq.solver import solve
from tests.reference.modes import PrecisionError
from tests.reference.random_models import FAMILIES, build, random_fields
from tests.reference.verdicts import (
    FLOOR,
    Outcome,
    figures,
    judge,
    relative_error,
    solve_in_stack,
    truth_of,
)

# Raise this when the reference's answers change, to leave the stored ones behind.
FORMAT = 1
UNSETTLED, CRASHED = "beyond the reference", "crashed"
COUNTS = {
    "plain": 500,
    "mixed": 4000,
    "extreme": 1500,
    "wells": 500,
    "chains": 300,
    "controlled": 500,
    "large": 60,
    "unbounded": 40,
}
FAULTS = (Outcome.WRONG, Outcome.WRONGLY_REFUSED, CRASHED)


def stored_truth(folder, fields, model):
    """The reference's answer, which costs far more than the solver's and so is kept."""
    path = folder / hashlib.sha256(json.dumps([FORMAT, fields]).encode()).hexdigest()
    if not path.exists():
        try:
            truth = truth_of(model)
        except PrecisionError:
            truth = None
        with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as draft:
            json.dump(truth, draft, default=np.ndarray.tolist)
        Path(draft.name).replace(path)
    if (truth := json.loads(path.read_text())) is None:
        raise PrecisionError
    return {name: value if value is None else np.array(value) for name, value in truth.items()}


def outcome_of(fields, folder, solver=solve):
    try:
        verdict = judge(build(fields), partial(stored_truth, folder, fields), solver)
    except PrecisionError:
        return UNSETTLED, ""
    except Exception as error:
        return CRASHED, repr(error)
    return verdict.outcome, verdict.detail


def survey(family, seeds, folder, solver):
    counts = Counter()
    for seed in seeds:
        outcome, detail = outcome_of(random_fields(seed, family), folder, solver)
        counts[outcome] += 1
        if outcome not in (Outcome.RIGHT, Outcome.REFUSED, Outcome.CAUTIOUS):
            print(f"{family} {seed}: {outcome}: {detail[:200]}", flush=True)
    return counts


def show(fields, folder):
    """The model as a request, and the worst entry of each figure that is off."""
    print(json.dumps({"model": fields}))
    print(*outcome_of(fields, folder))
    model = build(fields)
    solution, truth = solve(model), stored_truth(folder, fields, model)
    for name, value in figures(solution, truth["levels"]):
        if relative_error(value, truth[name]) > 1e-8:
            got, want = np.array(value, float), np.array(truth[name], float)
            worst = np.unravel_index(np.argmax(abs(got - want) / (want + FLOOR)), want.shape)
            where = f" at level {truth['levels'][worst[0]]}" if name.endswith("df") else ""
            print(f"{name}{list(map(int, worst))}{where} is {got[worst]}, should be {want[worst]}")
    print(solution.diagnostics, *solution.warnings, sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", choices=FAMILIES, help="default: all of them")
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, help=f"default: {COUNTS}")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one model and its errors")
    parser.add_argument("--stacked", action="store_true", help="solve each as a batch would")
    parser.add_argument("--cache", type=Path, default=Path.home() / ".cache" / "fluidq-survey")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    if options.show is not None:
        return show(random_fields(options.show, options.family or "mixed"), options.cache)
    counts, solver = {}, solve_in_stack if options.stacked else solve
    for family in [options.family] if options.family else FAMILIES:
        seeds = range(options.start, options.start + (options.count or COUNTS[family]))
        counts[family] = survey(family, seeds, options.cache, solver)
    rows = [[o, *(c[o] for c in counts.values())] for o in (*Outcome, CRASHED, UNSETTLED)]
    print_table(["Outcome", *counts], [*rows, ["all", *(c.total() for c in counts.values())]])
    return any(count[fault] for count in counts.values() for fault in FAULTS)


if __name__ == "__main__":
    raise SystemExit(main())
