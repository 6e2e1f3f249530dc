"""Time the slow questions over HTTP, in turns on this checkout's service and on another's.

python -m benchmarks.release FOLDER --series rates.txt
"""

import argparse
import time
from functools import partial
from operator import itemgetter
from pathlib import Path

import numpy as np

from benchmarks.report import duration, post_fresh, print_machine, print_table
from benchmarks.transient import TIMES
from benchmarks.workloads import LEVELS, TOP, dense
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from tests.support.servers import Api

SETTINGS = {"blas_threads": 1, "workers": 1, "request_timeout": 120}


class OtherApi(Api):
    def __init__(self, folder, **settings):
        super().__init__(**settings)
        self._source = folder.resolve()

    def start(self):
        return super().start({"PYTHONPATH": str(self._source)})


def fitted(client, rates):
    return post_fresh(
        client, "/v1/fit", {"trace": {"values": rates, "interval": 1, "kind": "rate"}}
    )


def fit_of(rates):
    def ask(client, turn):
        # A solver remembers its last fits. A power of two makes a new trace with the same work.
        return [check["model_capacity"] for check in fitted(client, rates * 2.0**turn)["checks"]]

    return ask


def asking(path, figures, **request):
    return lambda client, _: figures(post_fresh(client, path, request))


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
    passage = partial(asking, "/v1/passage", itemgetter("cdf"), model=link)
    return {
        f"{title}, filling": passage(start_level=0, upper=top, times=100 * times),
        f"{title}, draining": passage(start_level=top, lower=0, times=50 * times),
    }


def low_priority():
    sources = {"on": 1, "off": 2, "count": 20}, {"on": 2, "off": 3, "count": 5}
    classes = [
        {"sources": [each | {"peak_rate": peak}]}
        for each, peak in zip(sources, (1, 1.5), strict=True)
    ]
    model = {"type": "strict_priority", "classes": classes, "capacity": (20 / 3 + 3) / 0.815}
    fields = {"class": 1, "times": [0.5, 5, 100], "quantiles": [0.99]}
    return asking("/v1/delay", itemgetter("ccdf"), model=model, **fields)


def questions(client, series):
    found = {}
    for path in series:
        rates = np.loadtxt(path)
        source = fitted(client, rates)["source"]
        generator, sent = np.array(source["generator"]), np.array(source["rates"])
        found[f"Fit of {path.name}"] = fit_of(rates)
        found |= passages_on(f"fit of {path.name}", generator, sent)
    return (found or passages_on("bursty source", *bursty_source())) | {
        "Low priority, 20 + 5 sources": low_priority(),
        "Transient, 200 Brownian states": asking(
            "/v1/transient",
            lambda answer: [point["ccdf"] for point in answer["points"]],
            model=dense(200, brownian=True, buffer=TOP),
            start_level=0,
            times=TIMES,
            levels=LEVELS,
        ),
    }


def compared(clients, title, ask, turns):
    seconds, figures = np.zeros((turns, 2)), [None, None]
    for turn, side in np.ndindex(turns, 2):
        began = time.perf_counter()
        figures[side] = np.array(ask(clients[side], turn + 1))
        seconds[turn, side] = time.perf_counter() - began
    ratios, (known, found) = seconds[:, 0] / seconds[:, 1], figures
    return [
        title,
        *map(duration, np.median(seconds, axis=0)),
        f"{np.median(ratios):.1f}×",
        f"{ratios.min():.1f} to {ratios.max():.1f}",
        f"{np.quantile(abs(found[known > 0] / known[known > 0] - 1), 0.9):.0e}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="The other checkout.")
    parser.add_argument("--series", type=Path, nargs="+", default=[], help="A rate on each line.")
    parser.add_argument("--only", default="", help="Only questions whose title has this text.")
    parser.add_argument("--turns", type=int, default=5)
    options = parser.parse_args()
    print_machine()
    with OtherApi(options.release, **SETTINGS) as there, Api(**SETTINGS) as here:
        asked = questions(here.client, options.series).items()
        print_table(
            [
                "Question",
                "There",
                "Here",
                "Faster by",
                "By turn",
                "Apart by, at the 90th percentile",
            ],
            (
                compared((there.client, here.client), title, ask, options.turns)
                for title, ask in asked
                if options.only in title
            ),
        )


if __name__ == "__main__":
    main()
