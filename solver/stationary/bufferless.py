"""A buffer of size 0: the limit of ever smaller ones, in which all excess is lost at once."""

from dataclasses import replace

import numpy as np

from fluidq.solver.errors import UnsupportedError
from fluidq.solver.model import FluidModel
from fluidq.solver.results import Measures


def held_at_zero(model: FluidModel) -> FluidModel:
    """A model whose level never leaves 0, with the chain that `model` has there.

    A state moves as at a full buffer if its drift is positive, and as at an empty one otherwise.
    """
    rates = model.regimes[0].rates
    empty, full = (border.generator for border in model.borders)
    if (empty != full)[rates == 0].any():
        raise UnsupportedError(
            "A buffer of 0 is empty and full at once, and a state with no drift moves differently "
            "at the two. Give a small positive buffer.",
            ("buffer",),
        )
    return FluidModel(np.where(rates[:, None] > 0, full, empty), -1.0, states=model.labels)


def bufferless_measures(model: FluidModel, held: Measures) -> Measures:
    """loss_rate = Σ πᵢ (max(rᵢ, 0) + droppedᵢ), with π from the measures of `held_at_zero`."""
    regime, shares = model.regimes[0], held.state_probabilities
    lost = float(shares @ (np.maximum(regime.rates, 0.0) + regime.dropped))
    plain = replace(held, prob_empty=1.0, prob_full=1.0, loss_rate=lost, decay_rate=None)
    if regime.inflow is None or regime.outflow is None:
        return plain
    offered = float(shares @ (regime.inflow + regime.dropped))
    throughput = float(shares @ np.minimum(regime.inflow, regime.outflow))
    return replace(
        plain,
        offered_rate=offered,
        throughput=throughput,
        loss_ratio=lost / offered if offered else None,
        mean_delay=0.0 if throughput else None,
    )
