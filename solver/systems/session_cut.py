"""Fits the cut of each chain of sessions to the queue that it feeds."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fluidq.solver.errors import FluidError
from fluidq.solver.large.load import Load
from fluidq.solver.sources.sessions import Sessions
from fluidq.solver.sources.source_classes import Source


def cut_for(sources: Sequence[Source], capacity: float | Source) -> Sequence[Source]:
    """The sources, for a link of at most this speed. Where that is unknown, no cut is changed."""
    if isinstance(capacity, Source) or not any(isinstance(each, Sessions) for each in sources):
        return sources
    with suppress(FluidError), np.errstate(all="ignore"):
        if 0 < capacity < math.inf:
            uncut = (s.allowing_for(math.inf) if isinstance(s, Sessions) else s for s in sources)
            load = Load.of(uncut, capacity)
            decay = load.decay_rate if load.peak_drift > 0 else math.inf
            return [s.allowing_for(decay) if isinstance(s, Sessions) else s for s in sources]
    return sources
