"""The delay where the sources and the server are independent, as the level of a second queue.

Follow the age D = t − a of the drop in service, which arrived at a. Let i be the sources' state
at a, and j the server's at t, with inflow rᵢ and outflow cⱼ. On a clock that makes dt = rᵢ·dτ and
da = cⱼ·dτ, the pair is a Markov chain and the age is a fluid level:

    generator  cⱼ·Q_sources + rᵢ·Q_server,    drift  rᵢ − cⱼ,    fluid served  rᵢ·cⱼ.

At D = 0 both chains run in real time, and rᵢ is served. The delay is the age, weighted by the
fluid served. So it costs one more solve of the same size, however stiff the model is. The buffer
must be infinite. This is the age process of Sengupta (1989), for fluid.
"""

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.delay.lumping import flow_states, rates_between
from fluidq.solver.errors import FluidError
from fluidq.solver.model import FluidModel
from fluidq.solver.stationary.curves import Tails
from fluidq.solver.stationary.solution import Solution, solve

_AGREEMENT = 1e-10


def age_tails(solution: Solution, arrivals: Floats, no_wait: float) -> Tails | None:
    """The cdf and ccdf. `arrivals` is the inflow over its mean, and `no_wait` is P(delay = 0).

    None if the sources and the server are not independent, or if the two queues disagree on
    the shares that wait and that do not.
    """
    if (found := _age_model(solution.model)) is None:
        return None
    model, inflow, served = found
    try:
        age = solve(model)
    except FluidError:
        return None
    shares = np.array([age.masses[0].per_state @ inflow, age.occupancy[0] @ served])
    expected = np.array([no_wait, solution.occupancy[0] @ arrivals])
    if not np.allclose(shares / shares.sum(), expected, rtol=_AGREEMENT, atol=0):
        return None
    waiting = age._weighted_tails(served / shares.sum())

    def tails(times: Floats) -> tuple[Floats, Floats]:
        shorter, longer = waiting(times)
        return no_wait + shorter, longer

    return tails


def _age_model(model: FluidModel) -> tuple[FluidModel, Floats, Floats] | None:
    """The age's queue; and by its state, the fluid served at an age of 0 and above it."""
    regime = model.regimes[0]
    generator, inflow, outflow = regime.generator, regime.inflow, regime.outflow
    assert inflow is not None and outflow is not None
    # An inflow may have been moved by its last digit, to balance an outflow.
    rough = np.round(inflow / inflow.max(), 14)
    sources, server = flow_states(generator, rough), flow_states(generator, outflow)
    count = server.max() + 1
    pairs, firsts = np.unique(sources * count + server, return_index=True)
    jumps_both = (sources[:, None] != sources) & (server[:, None] != server)
    if (
        len(pairs) < (sources.max() + 1) * count
        or generator[jumps_both].any()
        or model.has_switches
        or not np.array_equal(model.borders[0].generator, generator)
    ):
        return None
    arriving = np.kron(_own_jumps(generator, sources), np.eye(count))
    serving = np.kron(np.eye(sources.max() + 1), _own_jumps(generator, server))
    inflow, outflow, drift = (
        each[firsts] / outflow.max() for each in (inflow, outflow, regime.rates)
    )
    # Where nothing flows in or out, let the arrival time a advance to the next drop.
    is_still = (inflow == 0) & (outflow == 0)
    age = FluidModel(
        (outflow + is_still)[:, None] * arriving + inflow[:, None] * serving,
        drift - is_still,
        generator_at_empty=arriving + serving,
    )
    return age, inflow, inflow * outflow


def _own_jumps(generator: Floats, groups: Indices) -> Floats:
    return rates_between(generator, groups)[np.unique(groups, return_index=True)[1]]
