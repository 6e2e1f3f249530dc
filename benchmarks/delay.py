"""The delay of 30 sources on 20 modulated servers: by the age process, and by uniformisation.

Run with `python -m benchmarks.delay`.
"""

from unittest.mock import patch

import numpy as np

from benchmarks.report import duration, print_machine, print_table, timed
from fluidq.solver.systems import Multiplexer, OnOff

SOURCES = [OnOff(peak_rate=1, on=1, off=2.5, count=30)]


def question(speed):
    """The whole job, with the solve: three points of the tail and two quantiles."""
    delay = Multiplexer(SOURCES, capacity=OnOff(speed, on=4, off=1, count=20)).delay()
    return np.append(delay.ccdf([0.1, 1, 5]), delay.quantiles([0.99, 1 - 1e-6]))


def row(speed):
    ours, found = timed(lambda: question(speed))
    with patch("fluidq.solver.delay.fifo_delay.age_tails", return_value=None):
        general, known = timed(lambda: question(speed))
    apart = np.max(abs(found - known) / np.maximum(known, 1e-300))
    load = 30 / 3.5 / (16 * speed)
    times = duration(general), duration(ours)
    return f"{load:.2f}", *times, f"{general / ours:.3g}×", f"{apart:.0e}"


if __name__ == "__main__":
    print_machine()
    header = ["Load", "Uniformisation", "Age process", "Faster by", "Apart by"]
    print_table(header, map(row, (1.03, 0.7, 0.61)))
