"""An admissible region against separate sizings, and weighted sharing against a finer grid.

Run with `python -m benchmarks.planning`.
"""

import time
from unittest.mock import patch

import fluidq
from benchmarks.report import duration, print_machine, print_table
from fluidq.solver.networks import WeightedClass, WeightedSharing
from fluidq.solver.systems import OnOff

LINK = {
    "type": "multiplexer",
    "sources": [
        {"count": 10, "peak_rate": 1, "on": 1, "off": 1.5},
        {"count": 2, "peak_rate": 3.1, "on": 2, "off": 7},
    ],
    "capacity": 40.45,
    "buffer": 4,
}
BOUNDS = [
    {"measure": {"figure": "loss_ratio", "source": 0}, "at_most": 1e-3},
    {"measure": {"figure": "loss_ratio", "source": 1}, "at_most": 2e-3},
]
SWEEPS = {
    "Calls beside 1 to 20 video streams": ("/sources/1/count", range(1, 21), "/sources/0/count"),
    "Capacity at 20 buffer sizes": ("/buffer", [1.2**k for k in range(20)], "/capacity"),
}


def clocked(action):
    start = time.process_time()
    return action(), time.process_time() - start


def with_value(vary, value):
    if vary == "/buffer":
        return LINK | {"buffer": value}
    return LINK | {"sources": [LINK["sources"][0], LINK["sources"][1] | {"count": value}]}


def region_row(name):
    vary, values, sought = SWEEPS[name]
    find = {"vary": sought, "bounds": BOUNDS}
    points, ours = clocked(lambda: fluidq.sweep(LINK, vary=vary, values=values, find=find).points)
    alone, theirs = clocked(lambda: [fluidq.dimension(with_value(vary, v), **find) for v in values])
    apart = max(abs(p.found / each.value - 1) for p, each in zip(points, alone, strict=True))
    solves, separate = (sum(each.solves for each in found) for found in (points, alone))
    ratios = f"{solves / separate:.2f}", f"{ours / theirs:.2f}"
    return name, solves, separate, *ratios, f"{apart:.0e}"


def sharing_row(counts, capacity):
    def backlogs():
        sources = OnOff(1, on=1, off=1.5, count=counts[0]), OnOff(3, on=2, off=5, count=counts[1])
        classes = [WeightedClass(sources=[source]) for source in sources]
        return WeightedSharing(classes, capacity).solve().backlogs

    found, seconds = clocked(backlogs)
    with patch("fluidq.solver.networks.shared_backlog._FIRST_DEGREE", 5):
        finer = backlogs()
    error = max(abs(each.mean / fine.mean - 1) for each, fine in zip(found, finer, strict=True))
    estimate = max(each.mean_error / each.mean for each in found)
    return f"{counts[0]} and {counts[1]}", duration(seconds), f"{error:.0e}", f"{estimate:.0e}"


if __name__ == "__main__":
    print_machine()
    header = ["Sweep", "Solves", "Separately", "Ratio of solves", "Ratio of times", "Apart by"]
    print_table(header, map(region_row, SWEEPS))
    header = ["On-off sources", "Processor time", "Error of the means", "Its estimate"]
    print_table(header, (sharing_row(*each) for each in [((3, 2), 4), ((10, 4), 9.3)]))
