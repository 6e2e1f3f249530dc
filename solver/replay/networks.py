"""The replays of links in series and of strict priorities: each queue's output sets the next."""

from dataclasses import replace

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import UnsupportedError
from fluidq.solver.networks import StrictPriority, Tandem
from fluidq.solver.replay.links import link, outflow
from fluidq.solver.replay.outcome import Outcome, listed, run, speeds, total_rates


@run.register
def _tandem(system: Tandem, lengths: Floats) -> Outcome:
    """The whole backlog is that of the slowest link alone."""
    inflow, _ = total_rates(listed(system.sources), len(lengths))
    whole, _ = link(inflow, speeds(min(system.capacities), len(lengths)), lengths)
    parts = []
    for name, speed in zip(system.names, system.capacities, strict=True):
        part, _ = link(inflow, capacity := speeds(speed, len(lengths)), lengths)
        parts.append((name, part))
        inflow, lengths = outflow(part.path, inflow, capacity), part.path.lengths
    return replace(whole, parts=parts)


@run.register
def _strict_priority(system: StrictPriority, lengths: Floats) -> Outcome:
    """A class is served at the speed that the higher ones leave."""
    if system.generator is not None:
        detail = "Classes with rates on a generator cannot be replayed. Give each class sources."
        raise UnsupportedError(detail, ("generator",))
    classes = (listed(each.sources, "classes", k) for k, each in enumerate(system.classes))
    inflows = np.array([total_rates(sources, len(lengths))[0] for sources in classes])
    left = speeds(system.capacity, len(lengths))
    whole, _ = link(inflows.sum(axis=0), left, lengths)
    parts = []
    for name in system.names:
        part, _ = link(inflows[0], left, lengths)
        parts.append((name, part))
        path = part.path
        left = np.maximum(left[path.owners] - outflow(path, inflows[0], left), 0.0)
        inflows, lengths = inflows[1:, path.owners], path.lengths
    return replace(whole, parts=parts)
