"""What each class of sources loses in a buffer that they share.

In every state, the classes lose in proportion to what they are sending. So class k loses
Σᵢ lossᵢ·r_ki / rᵢ, where r_ki is its part of the inflow rᵢ in state i. No term is negative.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.large.backlog import Backlog
from fluidq.solver.large.level import Level
from fluidq.solver.large.load import Load, chain_of
from fluidq.solver.large.product import FALLING, RISING, Product
from fluidq.solver.large.profile import Profile
from fluidq.solver.large.truncation import KeptClass, truncate
from fluidq.solver.results import Measures
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.stationary.measures import resting_drops
from fluidq.solver.stationary.solution import Solution
from fluidq.solver.tolerances import TINY


@dataclass(frozen=True)
class SourceLoss:
    offered_rate: float
    loss_rate: float | None
    loss_ratio: float | None


BySource = tuple[SourceLoss, ...]


def dense_losses(sources: Sequence[Source], solution: Solution) -> BySource:
    """The model's states are the sources' joint ones, and then those of a modulated server."""
    measures, model = solution.measures, solution.model
    if len(sources) == 1:
        return _entries([measures.offered_rate or 0.0], [measures.loss_rate or 0.0], measures)
    lost = np.zeros(model.size)
    if math.isfinite(model.buffer):
        lost += np.maximum(model.regimes[-1].rates, 0.0) * solution.masses[-1].per_state
    if model.has_drop:
        masses = np.array([mass.per_state for mass in solution.masses])
        lost += (resting_drops(model) * masses).sum(axis=0)
        lost += (np.array([each.dropped for each in model.regimes]) * solution.occupancy).sum(
            axis=0
        )
    rates = [source.traffic().rates for source in sources]
    sizes = [len(each) for each in rates]
    parts = _parts(rates, np.arange(math.prod(sizes)))
    by_state = np.array([measures.state_probabilities, lost]).reshape(2, parts.shape[1], -1).sum(2)
    shares = parts / np.maximum(parts.sum(axis=0), TINY)
    return _entries(parts @ by_state[0], shares @ by_state[1], measures)


def large_losses(sources: Sequence[Source], level: Level | None, measures: Measures) -> BySource:
    """With no `level`, `measures` holds bounds. A source loses at most the total."""
    chains = [chain_of(source) if source.count else None for source in sources]
    offered = [chain.count * chain.mean_rate if chain else 0.0 for chain in chains]
    total = measures.loss_rate or 0.0
    if level is None or not total or np.count_nonzero(offered) < 2:
        return _entries(offered, np.minimum(offered, total), measures)
    # The route merges classes that are alike, and all that have one rate. Within such a group,
    # each class has its share of the mean rate.
    identities = [chain.identity for chain in level.queue.load.chains]
    groups = np.array(
        [identities.index(c.identity) if c and np.ptp(c.rates) else len(identities) for c in chains]
    )
    of_group = np.bincount(groups, offered, len(identities) + 1)
    lost = _group_losses(level, np.sign(of_group, dtype=float), total)[groups]
    losses = lost * offered / np.maximum(of_group[groups], TINY)
    return _entries(offered, np.minimum(offered, losses), measures)


def _group_losses(level: Level, sends: Floats, total: float) -> Floats:
    """Of each of the load's chains, and then of its steady rate. `sends` is 1 where one does."""
    queue = level.queue
    is_overloaded = queue.load.mean_drift > 0
    if sends.sum() == 1 or not (queue.projection or is_overloaded):
        return np.asarray(total * sends)
    if queue.projection is None:
        # The buffer is full but for a negligible share of the time, so each state loses its excess.
        kept = truncate(queue.load, 0.0)
        excess = kept.total_rates() + queue.load.steady_rate - queue.load.capacity
        places = np.flatnonzero(kept.likely & (excess > 0))
        flux = (np.exp(kept.law(0)) * excess)[places]
        shares = _inflow_shares(queue.load, kept.classes, places) @ flux
        return np.asarray(total * shares / shares.sum())

    @cache
    def weights(product: Product) -> tuple[slice, Floats]:
        """The states that fill the buffer, and what takes their P(full) / √π to the losses."""
        filling = product.sides[FALLING if is_overloaded else RISING]
        shares = _inflow_shares(product.load, product.classes, product.places[filling])
        return filling, shares * abs(product.drifts * product.root)[filling]

    def losses(backlog: Backlog) -> Floats:
        projection, profile = queue.projection, backlog.tail
        if projection is None or (level.buffer and not isinstance(profile, Profile)):
            return np.asarray(backlog.loss_rate * sends)
        full = projection.product.root
        if isinstance(profile, Profile):
            # Above load 1 the profile is that of the free space.
            coordinates = profile.coordinates(0.0 if is_overloaded else level.buffer)
            tail = projection.space.expand(coordinates[None])[0]
            full = full - tail if is_overloaded else tail
        filling, by_state = weights(projection.product)
        shares = by_state @ full[filling]
        return np.asarray(backlog.loss_rate * np.nan_to_num(shares / shares.sum()))

    found = level.settle(losses)
    return found if level.uses_bounds else np.asarray(found * total / found.sum())


def _inflow_shares(load: Load, classes: Sequence[KeptClass], places: Indices) -> Floats:
    """By state, the share of each of the load's chains, and then that of its steady rate."""
    order = np.argsort([load.chains.index(kept.chain) for kept in classes])
    parts = _parts([kept.rates for kept in classes], places)[order]
    parts = np.vstack((parts, np.full(len(places), load.steady_rate)))
    return np.asarray(parts / parts.sum(axis=0))


def _parts(rates: Sequence[Floats], places: Indices) -> Floats:
    """Each class's rate, at these places in the tensor of the classes' states."""
    states = np.unravel_index(places, [len(each) for each in rates])
    return np.array([each[own] for each, own in zip(rates, states, strict=True)])


def _entries(offered: Iterable[float], lost: Iterable[float], whole: Measures) -> BySource:
    """Where the whole has no loss rate, no source has one."""
    if whole.loss_rate is None:
        return tuple(SourceLoss(float(rate), None, None) for rate in offered)
    return tuple(
        SourceLoss(float(rate), float(loss), min(float(loss / rate), 1.0) if rate else None)
        for rate, loss in zip(offered, lost, strict=True)
    )
