"""The questions that `benchmarks.release` times. It runs this file on any version's solver."""

import pickle
import sys
import time

import numpy as np

from fluidq.solver import FluidModel
from fluidq.solver.networks import StrictPriority, TrafficClass
from fluidq.solver.passage import passage
from fluidq.solver.systems import OnOff
from fluidq.solver.traces import Trace, fit
from fluidq.solver.transient import transient


def fitted_capacities(rates):
    return np.array([check.model_capacity for check in fit(Trace(rates, 1.0)).checks])


def passage_cdf(fields, level, keywords):
    return passage(FluidModel(**fields), level, **keywords).cdf


def transient_ccdf(fields, times, levels):
    return np.array([point.ccdf for point in transient(FluidModel(**fields), times, levels).points])


def low_priority_delay(voices, bursts, load):
    sources = OnOff(1, on=1, off=2, count=voices), OnOff(1.5, on=2, off=3, count=bursts)
    classes = [TrafficClass(sources=[source]) for source in sources]
    delay = StrictPriority(classes, (voices / 3 + 0.6 * bursts) / load).delay(1)
    return np.append(delay.ccdf([0.5, 5, 100]), delay.quantiles([0.99]))


if __name__ == "__main__":
    name, *arguments = pickle.load(sys.stdin.buffer)
    # A worker has its memory from earlier requests, so a short question is timed the second time.
    for _ in range(2):
        began = time.process_time()
        figures = globals()[name](*arguments)
        if (seconds := time.process_time() - began) > 20:
            break
    pickle.dump((seconds, figures), sys.stdout.buffer)
