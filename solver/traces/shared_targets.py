"""The margins over the mean rate that copies of a trace need on one link, for the fit to meet."""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.traces.cumulants import Scales
from fluidq.solver.traces.misfit import Misfit
from fluidq.solver.traces.sharing import Sharing
from fluidq.solver.traces.trace import Trace

_LOSSES = np.array([3e-3, 1e-4, 1e-6, 1e-9])
_LOSS_WEIGHTS = np.array([1, 1, 1, 0.5])
_USUAL_LOSS = 1e-5
_NEAR_LOSSES, _LOSS_RANGE = np.array([3, 1, 0.3, 0.1]), (1e-30, 1e-2)
# Where −log(loss) / N passes this, the bound has most copies at their peaks, and says little.
_SOUND_DEPTH = 0.8
# The wide range of buffers: those that cut the margin needed with none to these shares.
_MARGIN_SHARES = np.array([1, 0.85, 0.7, 0.55, 0.4, 0.3, 0.2, 0.1])
_WIDE_WEIGHT = 0.003
_NEARBY = np.array([0.7, 1, 1.4])
_UNIT = 0.03
_WEIGHT_BELOW = 3.0
_SLIGHT_MARGIN = 0.01
# With more copies Λ would be lost in rounding.
_MOST_COPIES = 10**7
# Up to this many copies, one copy's own peaks still tell on the link.
FEW_COPIES = 12


@dataclass(frozen=True, eq=False)
class SharedTargets:
    """A target is a loss of `losses[i]` for `counts[i]` copies with `buffers[i, j]` each. They need
    `margins[k]` each, where k counts through the rows of `buffers`.

    The `chosen` targets are those of the link, which has at most `copies` copies. A margin well
    below `slight` is as good as none.
    """

    scales: Scales
    copies: int
    counts: Floats
    losses: Floats
    buffers: Floats
    margins: Floats
    chosen: Mask
    slight: float
    misfit: Misfit

    @classmethod
    def of(cls, trace: Trace, sharing: Sharing) -> "SharedTargets":
        """The trace has mean rate 1 and samples that last 1, and `sharing` is in those units."""
        given = np.array([min(count, _MOST_COPIES) for count in sharing.counts], float)
        scales = Scales.of(trace, given.max())
        cumulants = scales.of_trace(trace)
        if sharing.fills:
            given = _filling(scales, cumulants, sharing, given.max())
        asked = (
            np.clip(sharing.loss_ratio * _NEAR_LOSSES, *_LOSS_RANGE)
            if sharing.loss_ratio
            else _LOSSES
        )
        counts, losses = np.repeat(given, len(asked)), np.tile(asked, len(given))
        copies, envelopes = int(given.max()), scales.envelopes(cumulants, counts, losses)[0]
        unbuffered = (envelopes / scales.times).max(axis=1)
        wide = scales.buffers_for(envelopes, np.outer(unbuffered, _MARGIN_SHARES))
        own = _own_buffers(scales, envelopes, sharing, counts)
        near = wide if own is None else np.outer(own, _NEARBY)
        buffers = np.hstack((near, wide))
        is_near = np.arange(buffers.shape[1]) < near.shape[1]
        depths = -np.log(losses) / counts
        by_row = np.tile(_LOSS_WEIGHTS, len(given)) / (1 + (depths / _SOUND_DEPTH) ** 2)
        weights = np.outer(by_row, np.maximum(is_near, _WIDE_WEIGHT)).ravel()
        # A chain crosses a level more often than a trace does, the more so with few copies.
        aim = _UNIT * (1 - 2 * min(FEW_COPIES / copies, 1))
        return cls(
            scales=scales,
            copies=copies,
            counts=counts,
            losses=losses,
            buffers=buffers,
            margins=scales.margins_for(envelopes, buffers)[0].ravel(),
            chosen=np.outer(depths <= max(3 * _SOUND_DEPTH, depths.min()), is_near).ravel(),
            slight=min(_SLIGHT_MARGIN, 0.02 * abs(unbuffered).max()),
            misfit=Misfit(aim, _UNIT, _WEIGHT_BELOW * weights, weights),
        )


def _own_buffers(
    scales: Scales, envelopes: Floats, sharing: Sharing, counts: Floats
) -> Floats | None:
    """Each copy's share of the link's buffer, if that can be told."""
    if sharing.buffer is not None:
        return sharing.buffer / counts
    if (time := sharing.drain_time) is not None:
        margins = ((envelopes - time) / (scales.times + time)).max(axis=1)
        return np.asarray(time * (1 + np.maximum(margins, 0)))
    if sharing.capacity is None or sharing.fills:
        return None
    margins = np.maximum(sharing.capacity / counts - 1, 0)
    return scales.buffers_for(envelopes, margins[:, None])[:, 0]


def _filling(scales: Scales, cumulants: Floats, sharing: Sharing, most: float) -> Floats:
    """The one count that about fills the link."""
    counts = np.geomspace(1, most, 200).round()
    capacity = sharing.capacity or np.inf
    buffer = sharing.buffer or (sharing.drain_time or 0.0) * (sharing.capacity or 0.0)
    envelopes = scales.envelopes(cumulants, counts, np.full_like(counts, _USUAL_LOSS))[0]
    margins = scales.margins_for(envelopes, buffer / counts[:, None])[0][:, 0]
    return np.array([counts[counts * (1 + margins) <= capacity].max(initial=1)])
