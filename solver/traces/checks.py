"""The fitted source's capacities beside the replay's."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fluidq.solver.errors import Notice
from fluidq.solver.linalg.mmatrix import row_sums
from fluidq.solver.planning import dimension
from fluidq.solver.regime.censoring import censor
from fluidq.solver.regime.killed_slab import bounded
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.shared_needs import SharedNeeds
from fluidq.solver.traces.sizing import replay_capacity
from fluidq.solver.traces.trace import Trace

_TOLERANCE = 0.1
_LEAST_MARGIN = 0.85
# The replay need not serve what is left in the buffer at the end, so even a constant trace needs
# less than its own rate, by the share of the trace that the buffer holds.
_LARGEST_BUFFER = 0.05
_MOST_SOLVES, _USUAL_SLOPE = 6, 2.0


@dataclass(frozen=True)
class Check:
    """The capacity that meets this loss with this buffer, in the replay and for the source."""

    buffer: float
    loss_ratio: float
    replay_capacity: float
    model_capacity: float


def check_points(trace: Trace) -> list[tuple[float, float]]:
    """Pairs of buffer and loss. Buffers are in mean samples, as large as the trace can test."""
    sample = trace.amount / trace.samples
    sizes = sorted({min(size, _LARGEST_BUFFER * trace.samples) for size in (0.1, 1, 10, 100)})
    return [(size * sample, loss) for size in sizes for loss in (1e-2, 1e-3)]


def check(trace: Trace, chain: Chain, buffer: float, loss_ratio: float) -> Check:
    def loss(capacity: float) -> float:
        return _loss_rate(chain, capacity, buffer) / trace.mean_rate

    needed = replay_capacity(trace, loss_ratio, buffer=buffer)
    found = _nearby_capacity(loss, loss_ratio, needed) or dimension(loss, loss_ratio, needed).value
    return Check(buffer, loss_ratio, needed, found)


@np.errstate(all="ignore")
def _loss_rate(chain: Chain, capacity: float, buffer: float) -> float:
    """πD·T·1 as in `loss_gradient`, by the exact slab. The levels inside need no solving."""
    drifts = chain.rates - capacity
    if drifts.max() <= 0 or drifts.min() >= 0:
        return max(float(chain.shares @ drifts), 0.0)
    censored = censor(chain.generator[None], drifts[None], np.zeros((1, len(drifts))))
    return float(chain.shares[censored.up_states] @ row_sums(bounded(censored, buffer).up[0]))


def _nearby_capacity(loss: Callable[[float], float], wanted: float, start: float) -> float | None:
    """By inverse interpolation in log(−log(loss)), in half the solves of a general search.

    None if that does not settle, as it may not for a poor fit.
    """
    heights, logs, at = list[float](), list[float](), math.log(start)
    for _ in range(_MOST_SOLVES):
        if not 0 < (found := loss(math.exp(at))) < 1:
            return None
        if (height := math.log(math.log(found) / math.log(wanted))) in heights:
            return None
        heights, logs = [*heights[-2:], height], [*logs[-2:], at]
        if len(logs) == 1:
            at -= float(np.clip(height / _USUAL_SLOPE, -0.05, 0.05))
            continue
        at = sum(
            log * math.prod(other / (other - own) for other in heights if other != own)
            for own, log in zip(heights, logs, strict=True)
        )
        if abs(at - math.log(start)) > 1:
            return None
        # The new point's error is about the product of the errors that it was found from.
        if abs(height) < 1e-3 and abs(math.prod(heights)) < 1e-7:
            return math.exp(at)
    return None


def poor_fit(checks: tuple[Check, ...]) -> list[Notice]:
    ratios = [each.model_capacity / each.replay_capacity for each in checks]
    if not (off := sum(abs(ratio - 1) > _TOLERANCE for ratio in ratios)):
        return []
    detail = (
        f"In {off} of {len(checks)} checks the source is off by over {_TOLERANCE:.0%}: it needs "
        f"{min(ratios):.2f} to {max(ratios):.2f} times the replay's capacity. Compare with the "
        "replay at your own buffer and loss, or allow more states."
    )
    return [Notice("poor_fit", detail, ("trace",))]


def poor_shared_fit(needs: SharedNeeds) -> list[Notice]:
    """Warns if the copies need a tenth more or less than the trace's, or too little margin."""
    targets = needs.targets
    found, wanted = np.maximum([needs.margins, targets.margins], 0)[:, targets.chosen]
    ratios = (1 + found) / (1 + wanted)
    margins = (targets.slight + found) / (targets.slight + wanted)
    if abs(ratios - 1).max() <= _TOLERANCE and margins.min() >= _LEAST_MARGIN:
        return []
    detail = (
        f"By estimate, {targets.copies:,} copies of the source need {ratios.min():.2f} to "
        f"{ratios.max():.2f} times the capacity that as many of the trace need, and "
        f"{margins.min():.2f} to {margins.max():.2f} times the margin over the mean rate. "
        "For a closer answer, measure the sum of the traffic and give it as one trace."
    )
    return [Notice("poor_fit", detail, ("trace",))]
