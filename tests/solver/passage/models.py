"""Models that several of these tests use."""

import numpy as np

from fluidq.solver import FluidModel, Threshold

FOUR = [[-3, 1, 1.5, 0.5], [2, -4, 1, 1], [0.5, 1, -2, 0.5], [1, 2, 1, -4]]
OTHER_FOUR = [[-1, 0.2, 0.3, 0.5], [3, -5, 1, 1], [2, 0, -3, 1], [1, 1, 4, -6]]


def on_off(up, down, **fields):
    """State 0 falls and state 1 rises, both at speed 1; they end at the rates `up` and `down`."""
    return FluidModel([[-up, up], [down, -down]], [-1, 1], **fields)


def three_regimes():
    """Every way to pass or rest on a threshold, with feedback at all four borders."""
    return FluidModel(
        FOUR,
        inflow=[0, 2, 3.5, 5],
        outflow=2,
        buffer=3,
        generator_at_empty=OTHER_FOUR,
        generator_at_full=OTHER_FOUR,
        thresholds=[
            Threshold(1, inflow=[0.5, 3, 1, 4], generator_at=OTHER_FOUR, direction_at="up"),
            Threshold(2, inflow=[2.5, 2, 0, 3], generator=OTHER_FOUR, direction_at="down"),
        ],
    )


def standard_errors(samples, expected):
    """The greatest gap between a mean over the first axis and its expected value."""
    samples = np.asarray(samples, float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    return (abs(samples.mean(axis=0) - expected) / (error + 1e-12)).max()


def codes(answer):
    return [notice.code for notice in answer.warnings]
