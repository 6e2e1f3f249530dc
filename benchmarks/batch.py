"""Time a batch of small models against single requests, and check that the answers agree."""

import argparse
from itertools import cycle

import numpy as np

from benchmarks.report import duration, post_fresh, print_machine, print_table, timed_in_turns
from benchmarks.workloads import multiplexers
from tests.support.servers import Api

COUNT, GOAL = 1000, 100
MEASURES_ONLY = {"curves": None, "coefficients": False}
FIGURES = ("mean", "prob_empty", "loss_ratio", "decay_rate")


def requests_for(models, fields):
    return [{"model": model, **fields} for model in models]


def figures(answer):
    return [answer["measures"][name] or 0 for name in FIGURES]


def against_requests(client, requests, budget):
    def solve(request):
        return post_fresh(client, "/v1/solve", request)

    each = cycle(requests)
    actions = (
        lambda: solve(next(each)),
        lambda: post_fresh(client, "/v1/batch", {"requests": requests}),
    )
    (single, whole), (_, batch) = timed_in_turns(actions, budget)
    for request, result in zip(requests[::20], batch["results"][::20], strict=True):
        np.testing.assert_allclose(figures(result), figures(solve(request)), rtol=1e-11)
    return [duration(single), duration(whole), f"{whole / single:.0f}"]


def one_worker(client, budget):
    batches = {
        "Finite buffers, measures only": (multiplexers(COUNT), MEASURES_ONLY),
        "Infinite buffers, measures only": (multiplexers(COUNT, bounded=False), MEASURES_ONLY),
        "Finite buffers, with curves and coefficients": (multiplexers(COUNT), {}),
    }
    rows = [
        [title, *against_requests(client, requests_for(*batch), budget), GOAL if batch[1] else ""]
        for title, batch in batches.items()
    ]
    header = ["One request", "The batch", "The batch, in requests", "Goal"]
    print_table([f"{COUNT:,} multiplexers of 11 states", *header], rows)


def two_workers(clients, budget):
    batch = {"requests": requests_for(multiplexers(10 * COUNT), MEASURES_ONLY)}
    actions = [lambda each=each: post_fresh(each, "/v1/batch", batch) for each in clients]
    (one, two), _ = timed_in_turns(actions, budget)
    row = ["Measures only", duration(one), duration(two), f"{one / two:.2f}×"]
    print_table([f"{10 * COUNT:,} of them", "One worker", "Two workers", "Faster by"], [row])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=6, help="spent repeating each timing")
    budget = parser.parse_args().seconds
    print_machine()
    with Api(workers=1) as one, Api(workers=2) as two:
        one_worker(one.client, budget)
        two_workers((one.client, two.client), 2 * budget)


if __name__ == "__main__":
    main()
