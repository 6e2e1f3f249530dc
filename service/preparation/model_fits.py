"""The source that each trace in a model gets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fluidq.schemas.problem import Location
from fluidq.service.preparation.fit_sharing import sharing_of
from fluidq.service.preparation.fit_sizes import JointChain
from fluidq.service.wire.handler import Context
from fluidq.solver import Notice
from fluidq.solver.traces import DEFAULT_STATES, Fit

# A fit hardly ever ends with fewer states than this, unless its trace has fewer values.
_PLAIN_STATES = 7


def fit_traces(
    request: Any, context: Context, progress: Callable[[float], None]
) -> tuple[dict[Location, Fit], list[Notice]]:
    """Those of /v1/fit if the model can hold them, and else smaller ones that suit its link."""
    chain, traces = JointChain(request, context), context.traces
    states = chain.most_states()
    is_tight = states < DEFAULT_STATES

    def share_of(part: int, parts: int) -> Callable[[float], None]:
        return lambda share: progress((part + share) / parts)

    fewest = {
        at: min(len(np.unique(trace.samples.rates)), _PLAIN_STATES) for at, trace in traces.items()
    }
    done, parts = 0, len(traces)
    if not any(chain.given.values()) and chain.holds(fewest):
        done, parts = parts, parts * (1 + is_tight)
        fits = {at: traces[at].fit(None, share_of(i, parts)) for i, at in enumerate(traces)}
        if chain.holds({at: len(fit.rates) for at, fit in fits.items()}):
            return fits, []
    fits = {
        at: trace.fit(
            chain.given[at] or states, share_of(part, parts), sharing_of(request, at, context)
        )
        for part, (at, trace) in enumerate(traces.items(), done)
    }
    detail = (
        f"With all its sources the model would be too large, so this trace is fitted with {states} "
        "states, to suit this link. Give states for more."
    )
    reduced = [at for at, given in chain.given.items() if is_tight and not given]
    return fits, [Notice("fewer_states", detail, at) for at in reduced]
