"""Reading and replaying a long CSV trace, against `pandas.read_csv` with its dates parsed.

Run with `python -m benchmarks.traces`.
"""

import io
import time
import tracemalloc

import numpy as np
import pandas as pd

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.service.operations import respond
from fluidq.service.stages.context import Context
from fluidq.service.wire.reading import cache_key, read_request
from fluidq.service.wire.upload import as_request

REPLAY, LIMITS = OPERATIONS["replay"], Limits()
LINK = [("capacity", "40 Mbit/s"), ("buffer", "2 s")]
TURNS = 5


def export(rows):
    stamps = np.datetime64("2025-03-17T00:00:00") + np.arange(rows)
    loads = np.random.default_rng(0).gamma(4, 6, rows)
    lines = (f"{stamp},{load:.3f}\n" for stamp, load in zip(stamps.astype(str), loads, strict=True))
    return ("time,load (Mbit/s)\n" + "".join(lines)).encode()


def replay(file):
    """All that the service does between an upload's bytes and the answer's."""
    request = read_request(REPLAY, as_request(REPLAY, file, LINK, LIMITS), LIMITS)
    cache_key(REPLAY, request)
    return respond(REPLAY, request, Context(LIMITS))


def read_csv(file):
    return pd.read_csv(io.BytesIO(file), parse_dates=["time"])


def seconds(work, file):
    start = time.process_time()
    work(file)
    return time.process_time() - start


def peak_megabytes(file):
    tracemalloc.start()
    replay(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def refuse(file):
    try:
        replay(file)
    except ProblemError as error:
        assert error.code == "too_large"
    else:
        raise AssertionError("This file should be beyond the limit on rows.")


def main():
    print("| Rows | fluidq | pandas | Ratio | Peak memory |\n|---|---|---|---|---|")
    for rows in (100_000, 300_000, 1_000_000):
        file = export(rows)
        turns = [[seconds(work, file) for work in (replay, read_csv)] for _ in range(TURNS)]
        ours, theirs = np.min(turns, axis=0)
        cells = (
            f"{ours:.2f} s | {theirs:.2f} s | {ours / theirs:.1f} | {peak_megabytes(file):.0f} MB"
        )
        print(f"| {rows:,} | {cells} |", flush=True)
    excess = 5 * LIMITS.max_trace_rows
    taken = seconds(refuse, b"12.5\n" * excess)
    print(f"{excess:,} rows are refused in {taken:.2f} s.")


if __name__ == "__main__":
    main()
