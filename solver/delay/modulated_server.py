"""The delay where the outflow depends on the state, as a phase-type distribution."""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.delay.lumping import flow_states, rates_between
from fluidq.solver.delay.service_time import ServiceTime
from fluidq.solver.stationary.curves import Tails
from fluidq.solver.stationary.solution import Solution


def modulated_tails(solution: Solution, arrivals: Floats, outflow: Floats, no_wait: float) -> Tails:
    """The cdf and ccdf. `arrivals` is the inflow over its mean, and `no_wait` is P(delay = 0).

    The level that a drop finds has density π·exp(Kx)·[I Ψ] by state. With a = π(−K)⁻¹ that is
    phase-type, with rates aⱼ·Kⱼᵢ/aᵢ from phase i to j and πᵢ/aᵢ to the end (Horváth and Telek,
    2014). The drop waits until the server has done that much, and as the buffer is not empty
    meanwhile, the server follows the regime's own generator.
    """
    term, busy = solution.regimes[0].forward, solution.occupancy[0]
    if term is None or not busy.any():
        return lambda times: (np.ones_like(times), np.zeros_like(times))
    phases = busy[term.states] > 0
    weights = busy[term.states][phases]
    changes = term.K[np.ix_(phases, phases)].T.clip(min=0.0) * weights / weights[:, None]
    np.fill_diagonal(changes, 0.0)
    found = np.zeros((len(outflow), len(phases)))
    found[term.states], found[term.other_states] = np.eye(len(phases)), term.Psi.T
    generator = solution.model.regimes[0].generator
    groups = flow_states(generator, outflow)
    members, firsts = np.eye(groups.max() + 1)[groups], np.unique(groups, return_index=True)[1]
    service_time = ServiceTime(
        initial=members.T @ (arrivals[:, None] * found[:, phases] * weights),
        switches=rates_between(generator, groups)[firsts],
        speeds=outflow[firsts],
        phase_changes=changes,
        endings=term.pi[phases] / weights,
    )

    def tails(times: Floats) -> tuple[Floats, Floats]:
        served, waiting = service_time.tails(times)
        return no_wait + served, waiting

    return tails
