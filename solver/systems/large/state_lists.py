"""Figures by state, in the order of the matrix form, for systems that are small enough for one."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import gammaln

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.large.load import chain_of
from fluidq.solver.large.product import Product
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.sources.traffic import spreads_of


class StateList:
    """Each joint state's stationary probability and rate, and the key that names it."""

    def __init__(self, sources: Sequence[Source]) -> None:
        logs, rates, keys = zip(*map(_class_states, sources), strict=True)
        self.rates: Floats = reduce(np.add.outer, rates).ravel()
        shares = np.exp(reduce(np.add.outer, logs).ravel())
        self.probabilities: Floats = shares / shares.sum()
        self._keys: Indices = reduce(np.add.outer, keys).ravel()

    def spread(self, product: Product, shares: Floats, dropped: Floats) -> Floats:
        """From a conditional probability in each kept state to the joint one in each state."""
        keys = product.keys
        order = keys.argsort()
        places = order[keys.searchsorted(self._keys, sorter=order) % len(keys)]
        return self.probabilities * np.where(keys[places] == self._keys, shares[places], dropped)


def _class_states(source: Source) -> tuple[Floats, Floats, Indices]:
    if source.size == 1:
        return np.zeros(1), source.traffic().rates, np.zeros(1, np.intp)
    chain = chain_of(source)
    spreads = spreads_of(chain.count, source.single_size)[:, chain.states]
    logs = spreads @ chain.log_shares - gammaln(spreads + 1).sum(axis=1)
    logs[spreads.sum(axis=1) < chain.count] = -np.inf
    keys = spreads @ chain.marks * (np.ptp(chain.rates) > 0)
    return logs - logs.max(), spreads @ chain.rates, keys
