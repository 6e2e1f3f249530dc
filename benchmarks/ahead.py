"""How often a size holds in the next period, and how near a capture of bursts brings it.

Run with `python -m benchmarks.ahead FOLDER`, where each `*.txt` in the folder is a measured series
with one amount a line. `--fine NAME ...` names those whose samples are short enough for bursts.
"""

import argparse
import warnings
from itertools import pairwise, product
from pathlib import Path

import numpy as np

import fluidq
from benchmarks.report import print_table

TARGETS = list(product((1, 10), (1e-2, 1e-3)))


def loss(amounts, capacity, buffer):
    level = lost = 0.0
    for amount in amounts.tolist():
        level = max(level + amount - capacity, 0.0)
        lost, level = lost + max(level - buffer, 0.0), min(level, buffer)
    return lost / amounts.sum() if lost else 0.0


def size(amounts, interval=1, **fields):
    return fluidq.size(amounts, kind="amount", interval=interval, fit=False, **fields)


def steady(seed):
    """The number of on-off sources that are on."""
    rng = np.random.default_rng(seed)
    count, keep = (5, 20, 60)[seed % 3], (0.5, 0.8, 0.9)[seed // 3 % 3]
    redrawn, draws = rng.random((12000, count)) > keep, rng.random((12000, count)) < 0.3
    latest = np.maximum.accumulate(np.where(redrawn, np.arange(12000)[:, None], 0))
    return np.take_along_axis(draws, latest, axis=0).sum(axis=1).astype(float)


def trials(amounts, sought, confidence):
    """Whether each size held in the next part, and its ratio to its own part's need."""
    splits = (np.array_split(amounts, n) for n in (2, 3, 5) if len(amounts) >= 300 * n)
    pairs = [pair for parts in splits for pair in pairwise(parts)]
    for samples, target in TARGETS:
        given = {"buffer": samples * amounts.mean()}
        if sought == "buffer":
            given = {"capacity": size(amounts, loss_ratio=target, **given).replay_value}
        for past, future in pairs:
            answer = size(past, loss_ratio=target, confidence=confidence, **given)
            ratio = answer.value / answer.replay_value if answer.replay_value else np.nan
            yield loss(future, **given, **{sought: answer.value}) <= target, ratio


def held(series, sought, confidence):
    found = np.array([each for one in series for each in trials(one, sought, confidence)])
    return f"{found[:, 0].mean():.1%} of {len(found)}", f"{np.nanmedian(found[:, 1]):.2f}"


def with_bursts(fine):
    """Ratios to the true need: of coarse means alone, and with a tenth of the fine samples."""
    for width, (samples, target) in product((50, 200), TARGETS):
        whole = fine[: len(fine) // width * width]
        asked = {"buffer": samples * whole.mean(), "loss_ratio": target, "confidence": None}
        need, coarse = size(whole, **asked).value, whole.reshape(-1, width).sum(axis=1)
        for capture in np.array_split(whole, 10)[1::3]:
            bursts = {"values": capture, "kind": "amount", "interval": 1}
            answer = size(coarse, width, bursts=bursts, **asked)
            yield answer.parts.measured / need, answer.value / need


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fine", nargs="*", default=[])
    options = parser.parse_args()
    warnings.simplefilter("ignore", fluidq.FluidWarning)
    real = [np.loadtxt(path) for path in sorted(options.folder.glob("*.txt"))]
    kinds = real, [steady(seed) for seed in range(9)]
    asked = [*product(["capacity"], (None, 0.75, 0.9, 0.99)), ("buffer", None), ("buffer", 0.9)]
    rows = ([*each, *(cell for series in kinds for cell in held(series, *each))] for each in asked)
    print_table(["Sought", "Confidence", "Real: held", "Margin", "Steady: held", "Margin"], rows)
    fine = (np.loadtxt(options.folder / f"{name}.txt") for name in options.fine)
    if ratios := [each for one in fine for each in with_bursts(one)]:
        deciles = np.quantile(ratios, [0.1, 0.5, 0.9], axis=0).T.round(2)
        rows = ([name, *row] for name, row in zip(("Alone", "With bursts"), deciles, strict=True))
        print_table(["Coarse means ÷ true need", "10%", "Median", "90%"], rows)


if __name__ == "__main__":
    main()
