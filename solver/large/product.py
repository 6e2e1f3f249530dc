"""The product of the kept classes, as sparse data, with its states sorted by their drift's sign."""

from functools import cached_property, reduce

import numpy as np
from scipy.sparse import csr_array

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.large.load import Load
from fluidq.solver.large.truncation import Truncation, scaled_generator

RISING, FALLING, RESTING = range(3)


class Product:
    """D u′ = S u, for u(x) = P(X > x, state) / √π. S is the Kronecker sum of the classes' own.

    `places` gives each state's index in the tensor of the classes' states, and `sides` the slices
    of the rising, the falling and the resting states.
    """

    def __init__(self, load: Load, truncation: Truncation) -> None:
        self.load, self.classes, self.tensor_size = load, truncation.classes, truncation.size
        drifts = truncation.total_rates() + load.steady_rate - load.capacity
        drifts[abs(drifts) <= load.least_drift] = 0.0
        likely = truncation.likely
        groups = [np.flatnonzero(likely & side) for side in (drifts > 0, drifts < 0, drifts == 0)]
        ends = np.cumsum([0, *map(len, groups)]).tolist()
        self.sides = tuple(map(slice, ends, ends[1:]))
        self.places: Indices = np.concatenate(groups)
        self.drifts: Floats = drifts[self.places]
        roots = (np.exp(truncation.law(row)[self.places] / 2) for row in (0, 1))
        self.root, self.perron = (root / np.linalg.norm(root) for root in roots)
        self.generator = self._kronecker_sum()

    @property
    def size(self) -> int:
        return len(self.places)

    @property
    def keys(self) -> Indices:
        """What names each state: see `SourceChain.marks`."""
        return np.asarray(reduce(np.add.outer, (c.keys for c in self.classes)).take(self.places))

    @cached_property
    def edge(self) -> Indices:
        """The states that have lost a move to a dropped one."""
        ways = reduce(np.add.outer, (kept.ways for kept in self.classes)).take(self.places)
        return np.flatnonzero(np.bincount(self.generator.indices, minlength=self.size) <= ways)

    @cached_property
    def fastest_rate(self) -> float:
        """About the greatest modulus in the spectrum of D⁻¹S."""
        moving = slice(self.sides[FALLING].stop)
        return float(abs(self.generator.diagonal()[moving] / self.drifts[moving]).max())

    def _kronecker_sum(self) -> csr_array:
        ranks = np.full([kept.size for kept in self.classes], -1, np.int32)
        ranks.ravel()[self.places] = np.arange(self.size)
        total = csr_array((self.size, self.size))
        for axis, kept in enumerate(self.classes):
            lines = np.moveaxis(ranks, axis, -1)
            starts, ends = lines[..., kept.starts], lines[..., kept.ends]
            made = (starts >= 0) & (ends >= 0)
            speeds, couplings = (
                np.broadcast_to(own, made.shape)[made] for own in (kept.speeds, kept.couplings)
            )
            total = total + scaled_generator(starts[made], ends[made], speeds, couplings, self.size)
        return total
