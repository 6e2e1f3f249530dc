"""A low priority's delay and its 99% quantile: on the higher class's chain, and on the joint one.

Run with `python -m benchmarks.low_priority`.
"""

from unittest.mock import patch

import numpy as np

from benchmarks.report import duration, print_machine, print_table, timed_in_turns
from fluidq.solver.networks import StrictPriority, TrafficClass
from fluidq.solver.systems import OnOff


def question(voices, bursts, load):
    sources = OnOff(1, on=1, off=2, count=voices), OnOff(1.5, on=2, off=3, count=bursts)
    classes = [TrafficClass(sources=[source]) for source in sources]
    delay = StrictPriority(classes, (voices / 3 + 0.6 * bursts) / load).delay(1)
    return np.append(delay.ccdf([0.5, 5, 100]), delay.quantiles([0.99]))


def row(model):
    def on_the_joint_chain():
        with patch("fluidq.solver.networks.sojourn.Sojourn.lumped", lambda self: self):
            return question(*model)

    (joint, ours), (known, found) = timed_in_turns(
        [on_the_joint_chain, lambda: question(*model)], 2
    )
    times = duration(joint), duration(ours), f"{joint / ours:.2g}×"
    return f"{model[0]} + {model[1]}", *times, f"{np.max(abs(found / known - 1)):.0e}"


if __name__ == "__main__":
    print_machine()
    header = ["Sources", "Joint chain", "Higher class's chain", "Faster by", "Apart by"]
    print_table(header, map(row, [(20, 5, 0.815), (13, 13, 0.97)]))
