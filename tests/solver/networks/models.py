"""Random networks on a common chain, with zero rates, ties and states that are left for good."""

import numpy as np

from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.networks import StrictPriority, Tandem, TrafficClass
from fluidq.solver.systems import MarkovSource


def random_chain(dice, size, spread=1.0):
    """A cycle through all states but perhaps the first, and further jumps at random."""
    moves = 10 ** dice.uniform(-spread / 2, spread / 2, (size, size))
    links = dice.random((size, size)) < 0.4
    first = int(size > 3 and dice.random() < 0.25)
    links[first:, :first] = False
    links[np.arange(size), np.append(np.arange(1, size), first)] = True
    moves *= links & ~np.eye(size, dtype=bool)
    return moves - np.diag(moves.sum(axis=1))


def _whole_capacity(generator, inflow, most_load):
    return np.floor(stationary_vectors(generator)[0] @ inflow / most_load) + 1


def random_priority(seed, spread=1.0, most_load=0.85):
    """Whole numbers make ties with the capacity common."""
    dice = np.random.default_rng(seed)
    generator = random_chain(dice, size := int(dice.integers(3, 7)), spread)
    rates = dice.choice([0.0, 0, 0, 1, 1, 2, 3], (3, size))
    rates[0, dice.integers(size)] += 5
    capacity = _whole_capacity(generator, rates.sum(axis=0), most_load)
    return StrictPriority([TrafficClass(rates=row) for row in rates], capacity, generator)


def random_tandem(seed, spread=1.0, most_load=0.85):
    dice = np.random.default_rng(seed)
    generator = random_chain(dice, size := int(dice.integers(3, 7)), spread)
    rates = dice.choice([0.0, 0, 1, 2, 3, 5], size)
    rates[dice.integers(size)] += 6
    capacities = _whole_capacity(generator, rates, most_load) + dice.choice([0, 1, 2, 3], 4)
    capacities[-1] = _whole_capacity(generator, rates, most_load)
    return Tandem([MarkovSource(generator, rates)], capacities.tolist())
