"""Measure how nearly a fitted source needs the capacity that its trace needs, and at what cost."""

import argparse
import json
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.growth import peak_megabytes
from benchmarks.report import duration, print_machine, print_table
from fluidq.schemas.limits import Limits
from fluidq.schemas.traces import Trace as TraceFields
from fluidq.service.stages.measured_trace import read_samples
from fluidq.solver.traces import Sharing, Trace, fit, replay_capacity
from tests.solver.traces.known_sources import SOURCES, capacity_for, noise, shifted_sum, simulate

# Buffers in mean samples, and losses. The fit is calibrated on none of these pairs.
POINTS = [(buffer, loss) for buffer in (0.7, 5, 20, 80) for loss in (3e-2, 7e-3, 3e-3, 7e-4)]
SUMMARY = ["Capacities", "Within 10%", "Least", "Median", "Greatest"]


def read_traces(folder):
    """Those of `index.json`, a list of {"file", "options"}, with a mean rate and a step of 1."""
    for entry in json.loads((folder / "index.json").read_text()):
        fields = TraceFields(text=(folder / entry["file"]).read_text("utf-8"), **entry["options"])
        rates = read_samples(fields, 1.0, Limits(), ()).rates
        yield scaled(rates)


def scaled(rates):
    return Trace(rates / rates.mean(), 1.0)


def second_half(trace):
    return scaled(trace.rates[trace.samples // 2 :])


def coarser(trace):
    return scaled(trace.rates[: trace.samples // 3 * 3].reshape(-1, 3).mean(axis=1))


def summary(ratios):
    near = np.mean(abs(np.array(ratios) - 1) <= 0.1)
    return [len(ratios), f"{near:.0%}", *(f"{q:.2f}" for q in np.quantile(ratios, [0, 0.5, 1]))]


def ratios_to_replay(fitted, trace):
    return [
        capacity_for(fitted.generator, fitted.rates, buffer, loss)
        / replay_capacity(trace, loss, buffer=buffer)
        for buffer, loss in POINTS
        if buffer <= trace.samples / 20
    ]


def one_copy(traces):
    cases = [("As measured", states, traces) for states in (100, 30, 12, 4)]
    cases += [("Second halves", 100, list(map(second_half, traces)))]
    cases += [("Three samples in one", 100, list(map(coarser, traces)))]
    rows = (
        [name, states, *summary([r for t in each for r in ratios_to_replay(fit(t, states), t)])]
        for name, states, each in cases
    )
    print_table(["Traces", "States", *SUMMARY], rows)


def other_half(traces):
    """The first half's fit, and its replay, against the replay of the second half."""
    by_fit, by_replay = [], []
    for trace in traces:
        first, second = (Trace(rates, 1.0) for rates in np.array_split(trace.rates, 2))
        by_fit += ratios_to_replay(fit(first), second)
        by_replay += [
            replay_capacity(first, loss, buffer=size) / replay_capacity(second, loss, buffer=size)
            for size, loss in POINTS
            if size <= second.samples / 20
        ]
    rows = [["Its fit", *summary(by_fit)], ["Its replay", *summary(by_replay)]]
    print_table(["The first half foretells the second by", *SUMMARY], rows)


def many_copies(traces):
    rows = []
    for copies, states in ((3, 8), (7, 4), (13, 3), (100, 2)):
        capacities, margins = [], []
        for trace in traces:
            summed = shifted_sum(trace, copies, max(400_000, 30 * trace.samples))
            for buffer in np.sqrt(copies) * np.array([1, 20]):
                fitted = fit(trace, states, sharing=Sharing((copies,), buffer))
                for loss in (1e-3, 1e-5):
                    needed = replay_capacity(summed, loss, buffer=buffer)
                    found = capacity_for(fitted.generator, fitted.rates, buffer, loss, copies)
                    capacities.append(found / needed)
                    margins.append((found - copies) / (needed - copies))
        rows.append([copies, states, *summary(capacities), " / ".join(summary(margins)[2:])])
    print_table(["Copies", "States", *SUMMARY, "Margins: least / median / greatest"], rows)


def known_sources():
    buffers, rows = np.array([1, 10, 100, 1000]), []
    for name, source in SOURCES.items():
        ratios = []
        for seed in range(3):
            trace = simulate(*source, samples=200_000, seed=seed)
            fitted = fit(trace)
            ratios += [
                capacity_for(fitted.generator, fitted.rates, buffer, 1e-6)
                / capacity_for(*source, buffer, 1e-6)
                for buffer in trace.mean_rate * buffers
            ]
        rows.append([name, *summary(ratios)])
    print_table(["Source, at a loss of 1e-6", *SUMMARY], rows)


def cost_of_fit(samples):
    trace = Trace(np.exp(0.5 * noise(samples, 2, 1) + 0.5 * noise(samples, 100, 2)), 1.0)
    before, start = peak_megabytes(), time.process_time()
    states = len(fit(trace).rates)
    return states, duration(time.process_time() - start), f"{peak_megabytes() - before:.0f} MB"


def cost():
    """Each size runs in a fresh process, which starts from this one's peak memory: run it first."""
    sizes, context = (30_000, 100_000, 300_000, 1_000_000), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        rows = [[f"{size:,}", *pool.submit(cost_of_fit, size).result()] for size in sizes]
    print_table(["Samples", "States", "CPU time", "Added memory"], rows)


MEASURED = {"one": one_copy, "halves": other_half, "copies": many_copies}
SIMULATED = {"cost": cost, "known": known_sources}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traces", type=Path, help="a folder of traces, with an index.json")
    parser.add_argument("--only", choices=MEASURED | SIMULATED, nargs="+")
    options = parser.parse_args()
    parts = options.only or [*SIMULATED, *(MEASURED if options.traces else ())]
    if not options.traces and MEASURED.keys() & parts:
        parser.error("Give --traces for this part.")
    print_machine()
    for part in parts:
        if part in MEASURED:
            MEASURED[part](list(read_traces(options.traces)))
        else:
            SIMULATED[part]()


if __name__ == "__main__":
    main()
