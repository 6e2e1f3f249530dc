"""The distributions of two strict priorities, by fluidq over HTTP and by LINE's `mfq_prio_queue`.

Run with `python -m benchmarks.priority`. LINE approximates, so the gap between the two is mostly
its error: the tests hold fluidq to closed forms and to a spectral solution.
"""

import numpy as np
from line_solver.api.mam import mfq_prio_queue

from benchmarks.report import print_machine, print_table, timed_in_turns
from benchmarks.speed import comparison
from fluidq.solver.sources.traffic import combine
from fluidq.solver.systems import OnOff
from tests.support.servers import Api

GOAL, LOAD, POINTS = 5, 0.815, np.linspace(0.5, 10, 20)


def link(voices, bursts):
    """The generator, the rates of the high class and of the low one, and the capacity."""
    high = OnOff(peak_rate=1, on=1, off=2, count=voices).traffic()
    low = OnOff(peak_rate=1.5, on=2, off=3, count=bursts).traffic()
    moves = combine(high, low).moves
    rates = [combine(high, low.silenced()).rates, combine(high.silenced(), low).rates]
    return moves - np.diag(moves.sum(axis=1)), np.array(rates), (voices / 3 + bursts * 0.6) / LOAD


def ours(client, generator, rates, capacity):
    """By measure, the cdfs of both classes."""
    classes = [{"rates": row} for row in rates.tolist()]
    model = {"type": "strict_priority", "generator": generator.tolist(), "classes": classes}

    def post(path, fields):
        request = {"model": model | {"capacity": capacity}, **fields}
        reply = client.post(path, json=request, headers={"Cache-Control": "no-cache"})
        return reply.raise_for_status().json()

    def backlogs():
        answer = post("/v1/solve", {"curves": {"levels": POINTS.tolist()}})
        return 1 - np.array([each["ccdf"] for each in answer["priorities"]])

    def delays():
        return [post("/v1/delay", {"class": k, "times": POINTS.tolist()})["cdf"] for k in (0, 1)]

    return {"flDistr": backlogs, "stDistr": delays}


def row(client, counts, title, measure):
    generator, rates, capacity = link(*counts)
    actions = (
        # LINE puts the highest priority last.
        lambda: mfq_prio_queue(generator, rates[::-1], capacity, measure, POINTS)[::-1],
        ours(client, generator, rates, capacity)[measure],
    )
    seconds, (theirs, found) = timed_in_turns(actions, budget=2)
    gap = abs(np.subtract(theirs, found)).max()
    return f"{title}, {len(generator)} states", *comparison(*seconds, GOAL), f"{gap:.0e}"


if __name__ == "__main__":
    print_machine("line-solver")
    with Api(blas_threads=1) as api:
        rows = (
            row(api.client, counts, title, measure)
            for counts in ((3, 2), (7, 3))
            for title, measure in (("Backlogs", "flDistr"), ("Delays", "stDistr"))
        )
        print_table(
            ["20 points", "LINE", "fluidq over HTTP", "Faster by", "Goal", "Apart by"], rows
        )
