"""States and ranges of levels that are left for good, and so have no part in the answer."""

import numpy as np

from fluidq.solver.arrays import Mask
from fluidq.solver.errors import Notice
from fluidq.solver.linalg.communicating_classes import reachable
from fluidq.solver.model import FluidModel
from fluidq.solver.stationary.borders import Roles
from fluidq.solver.stationary.stability import name_states

TRANSIENT_STATES = "transient_states"


def transient_notices(model: FluidModel, roles: Roles, recurrent: Mask) -> list[Notice]:
    """`recurrent` marks the (border, state) pairs that are visited again and again."""
    entering = (recurrent & (roles.above > 0))[: len(model.regimes)]
    entering[: len(recurrent) - 1] |= (recurrent & (roles.below > 0))[1:]
    visited = recurrent.any(axis=0)
    for regime, states in zip(model.regimes, entering, strict=True):
        visited |= reachable(regime.generator, states)
    lowest, *_, highest = np.flatnonzero(recurrent.any(axis=1)).repeat(2)
    left = []
    if not visited.all():
        left.append(name_states(model, np.flatnonzero(~visited)))
    # No warning for levels beyond a switch: it is there to turn the level back.
    if lowest and not entering[:lowest].any() and not model.borders[lowest].on_fall:
        is_full = lowest == len(model.regimes)
        left.append(
            f"levels below {'the buffer' if is_full else f'{model.borders[lowest].level:g}'}"
        )
    # No warning for levels that nothing could rise in: a link faster than every peak stays empty.
    is_top = entering[highest:].any() or model.borders[highest].on_rise
    above = [] if is_top else model.regimes[highest:]
    if any(((regime.rates > 0) | (regime.variances > 0))[visited].any() for regime in above):
        left.append(f"levels above {above[0].lower:g}")
    if not left:
        return []
    detail = (
        f"The queue leaves {' and '.join(left)} for good, so they have probability 0, however "
        "long the leaving takes. If that is not meant, look for a rate that was rounded to 0."
    )
    return [Notice(TRANSIENT_STATES, detail)]
