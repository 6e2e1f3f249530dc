"""Reading long traces, against `pandas.read_csv` with its dates parsed.

The last column is all that the service does between an upload and a replay's answer. All
times are CPU times.

Run with `python -m benchmarks.traces`.
"""

import io
import time
import tracemalloc
from functools import partial

import numpy as np
import orjson
import pandas as pd

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.traces import Trace
from fluidq.service.operations import respond
from fluidq.service.stages.context import Context
from fluidq.service.traces import read_each, read_trace
from fluidq.service.wire.reading import cache_key, read_request
from fluidq.service.wire.upload import as_request

REPLAY, LIMITS = OPERATIONS["replay"], Limits()
LINK = [("capacity", "40 Mbit/s"), ("buffer", "2 s")]
MILLION, LINKS, MONTH = 1_000_000, 400, 30 * 288
EPOCH = 1742169600
TURNS = 3
rng = np.random.default_rng(0)


def dates(seconds):
    return (EPOCH + seconds).astype("datetime64[s]").astype(str)


def export(steps):
    rows = zip(dates(steps.cumsum()), rng.gamma(4, 6, len(steps)), strict=True)
    return ("time,load (Mbit/s)\n" + "".join(f"{t},{x:.3f}\n" for t, x in rows)).encode()


def capture(packets, is_pcapng):
    """Of headers only: 56 bytes of most packets, and 44 of the shortest."""
    micros = EPOCH * 10**6 + rng.integers(1, 400, packets).cumsum()
    lengths = rng.choice([44, 576, 1500], packets)
    kept = np.minimum(lengths, 56)
    words = np.zeros((packets, 22), "<u4")
    if is_pcapng:
        sizes, head = kept + 32, [0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, 0, 28, 1, 20, 1, 56, 20]
        fields = [6, sizes, 0, *np.divmod(micros, 2**32), kept, lengths]
        words[np.arange(packets), sizes // 4 - 1] = sizes
    else:
        sizes, head = kept + 16, [0xA1B2C3D4, 0x40002, 0, 0, 56, 1]
        fields = [*np.divmod(micros, 10**6), kept, lengths]
    for index, field in enumerate(fields):
        words[:, index] = field
    return np.array(head, "<u4").tobytes() + words[np.arange(22) < sizes[:, None] // 4].tobytes()


def fleets():
    seconds, loads = 300 * np.arange(MONTH), rng.gamma(4, 6, (MONTH, LINKS)).round(3)
    wide = pd.DataFrame(loads, pd.Index(dates(seconds), name="time")).add_prefix("link-")
    yield "wide CSV", wide.to_csv()
    yield "long CSV", wide.rename_axis(columns="link").stack().rename("load").to_csv()
    times = (EPOCH + seconds).tolist()
    result = [
        {"metric": {"link": name}, "values": list(zip(times, map(str, wide[name]), strict=True))}
        for name in wide
    ]
    yield "Prometheus", orjson.dumps({"data": {"resultType": "matrix", "result": result}}).decode()


def replay(file, *query):
    """All that the service does between an upload's bytes and the answer's."""
    request = read_request(REPLAY, as_request(REPLAY, file, [*LINK, *query], LIMITS), LIMITS)
    cache_key(REPLAY, request)
    return respond(REPLAY, request, Context(LIMITS))


def read(file, **options):
    return read_trace(Trace(file="", **options), file, 1.0, LIMITS, ("trace",))


def read_fleet(text):
    each = read_each(Trace(text=text, unit="Mbit/s"), None, 1.0, LIMITS, ("trace",))
    assert sum(len(samples.rates) for _, samples in each) == LINKS * MONTH


def read_csv(file):
    return pd.read_csv(io.BytesIO(file), parse_dates=["time"])


def refuse(file):
    try:
        replay(file)
    except ProblemError as error:
        assert error.code == "too_large"
    else:
        raise AssertionError("This file should be beyond the limit on rows.")


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(name, file, work, baseline, whole=None):
    ours, theirs = np.min([[seconds(work), seconds(baseline)] for _ in range(TURNS)], axis=0)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    cells = f"{ours:.2f} s | {theirs:.2f} s | {ours / theirs:.1f} | {peak:.0f} MB"
    replayed = f"{seconds(whole):.2f} s" if whole else ""
    print(f"| {name} | {len(file) / 1e6:.0f} MB | {cells} | {replayed} |", flush=True)


def main():
    print(
        "| File | Size | Reading | Baseline | Ratio | Peak memory | Replay |\n" + "|---" * 7 + "|"
    )
    steps = {
        "300,000 even rows": np.ones(300_000, int),
        "A million rows at no steady step": rng.integers(1, 60, MILLION),
        "A million rows with jitter and gaps": rng.choice(
            [59, 60, 61, 120], MILLION, p=[0.1, 0.79, 0.1, 0.01]
        ),
        "A million even rows": np.ones(MILLION, int),
    }
    for name, each in steps.items():
        rows = export(each)
        compare(name, rows, partial(read, rows), partial(read_csv, rows), partial(replay, rows))
    for name in ("pcap", "pcapng"):
        file = capture(MILLION, is_pcapng=name == "pcapng")
        work, whole = (
            partial(read, file, interval=0.01),
            partial(replay, file, ("interval", "10ms")),
        )
        title = f"A million packets in {name}, against reading those rows"
        compare(title, file, work, partial(read, rows), whole)
    for name, text in fleets():
        file = text.encode()
        baseline = partial(orjson.loads if name == "Prometheus" else read_csv, file)
        compare(f"{LINKS} links for a month: {name}", file, partial(read_fleet, text), baseline)
    plain = seconds(lambda: pd.read_csv(io.BytesIO(rows)))
    print(f"With its dates left as text, pandas reads the million even rows in {plain:.2f} s.")
    excess = 2 * LIMITS.max_trace_rows
    taken = seconds(partial(refuse, b"12.5\n" * excess))
    print(f"{excess:,} rows are refused in {taken:.2f} s.")


if __name__ == "__main__":
    main()
