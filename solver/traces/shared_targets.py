"""The margins over the mean rate that copies of a trace need on one link, for the fit to meet."""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.traces.cumulants import Scales
from fluidq.solver.traces.misfit import Misfit
from fluidq.solver.traces.sharing import Sharing
from fluidq.solver.traces.trace import Trace

# Chernoff's γ, for losses from about 1e-2 to 1e-9.
_EXPONENTS = np.array([1.5, 3, 6, 12])
_EXPONENT_WEIGHTS = np.array([1, 1, 1, 0.5])
_USUAL_EXPONENT = 6
_SOUND_EXPONENT = 0.3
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
    """With γ/N = `exponents[k]` and a buffer of `buffers[k]` each, copies need `margins[k]` each.

    The `chosen` targets are those of the link, which has at most `copies` copies. A margin well
    below `slight` is as good as none.
    """

    scales: Scales
    copies: int
    exponents: Floats
    buffers: Floats
    margins: Floats
    chosen: Mask
    slight: float
    misfit: Misfit

    @classmethod
    def of(cls, trace: Trace, sharing: Sharing) -> "SharedTargets":
        """The trace has mean rate 1 and samples that last 1, and `sharing` is in those units."""
        given = np.array([min(count, _MOST_COPIES) for count in sharing.counts], float)
        scales = Scales.of(trace, _EXPONENTS[0] / given.max())
        cumulants = scales.of_trace(trace)
        if sharing.fills:
            given = _filling(scales, cumulants, sharing, given.max())
        counts, copies = np.repeat(given, len(_EXPONENTS)), int(given.max())
        exponents = np.resize(_EXPONENTS, len(counts)) / counts
        envelopes = scales.envelopes(cumulants, exponents)[0]
        unbuffered = (envelopes / scales.times).max(axis=1)
        wide = scales.buffers_for(envelopes, np.outer(unbuffered, _MARGIN_SHARES))
        own = _own_buffers(scales, envelopes, sharing, counts)
        near = wide if own is None else np.outer(own, _NEARBY)
        buffers = np.hstack((near, wide))
        is_near = np.arange(buffers.shape[1]) < near.shape[1]
        weights = np.outer(
            np.tile(_EXPONENT_WEIGHTS, len(given)), np.maximum(is_near, _WIDE_WEIGHT)
        )
        # Where γ/N is large the bound has all copies at their peaks at once, and says little.
        weights /= 1 + (exponents[:, None] / _SOUND_EXPONENT) ** 2
        exponents, buffers = np.repeat(exponents, len(is_near)), buffers.ravel()
        # A chain crosses a level more often than a trace does, the more so with few copies.
        aim = _UNIT * (1 - 2 * min(FEW_COPIES / copies, 1))
        return cls(
            scales=scales,
            copies=copies,
            exponents=exponents,
            buffers=buffers,
            margins=scales.margins(cumulants, exponents, buffers)[0],
            chosen=np.tile(is_near, len(counts)) & (exponents <= max(1, exponents.min())),
            slight=min(_SLIGHT_MARGIN, 0.05 * unbuffered.min()),
            misfit=Misfit(aim, _UNIT, _WEIGHT_BELOW * weights.ravel(), weights.ravel()),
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
    margins = scales.margins(cumulants, _USUAL_EXPONENT / counts, buffer / counts)[0]
    return np.array([counts[counts * (1 + margins) <= capacity].max(initial=1)])
