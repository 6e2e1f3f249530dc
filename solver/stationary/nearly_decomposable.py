"""The border chain where it is decomposable, or nearly so.

It may have several closed classes. Or the level may gather in several ranges, with such a strong
drift against it in between that the chances of crossing from one to another underflow.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Indices, Mask
from fluidq.solver.errors import NoUniqueSolutionError, NumericalFailureError
from fluidq.solver.linalg.block_chain import BlockChain
from fluidq.solver.linalg.communicating_classes import closed_classes, closure
from fluidq.solver.linalg.extended_range import ExtendedArray, extended_balance
from fluidq.solver.model import FluidModel
from fluidq.solver.regime.doubling import monitored_doublings
from fluidq.solver.regime.slab import Slab, first_slab, meet
from fluidq.solver.stationary.borders import Roles, border_chain
from fluidq.solver.stationary.checks import REFUSED_ERROR
from fluidq.solver.stationary.layers import Layer
from fluidq.solver.stationary.stability import name_states
from fluidq.solver.tolerances import NEGLIGIBLE, SMALLEST_CHECKED

_MOST_WORK = 5e8
_MOST_EXPONENT = 2**58
_CLASSES_SHOWN = 4
_NEGLIGIBLE_ERROR = 1e-9


def recurrent_pairs(model: FluidModel, roles: Roles, layers: Sequence[Layer]) -> Mask:
    """The one closed class of (border, state) pairs, from the model's structure alone."""
    generators = np.array([border.generator > 0 for border in model.borders], float)
    chain = border_chain(generators, roles, ((each.regimes, _pattern(each)) for each in layers))
    size, edges = model.size, []
    for blocks, origin, target in ((chain.local, 0, 0), (chain.up, 0, 1), (chain.down, 1, 0)):
        k, i, j = np.nonzero(blocks)
        edges.append(((k + origin) * size + i, (k + target) * size + j))
    sources, targets = np.concatenate(edges, axis=1)
    classes = closed_classes(sources, targets, roles.above.size)
    if roles.live is not None:
        classes = [pairs for pairs in classes if roles.live.flat[pairs[0]]]
    if len(classes) > 1:
        shown = "; ".join(_describe(model, pairs) for pairs in classes[:_CLASSES_SHOWN])
        raise NoUniqueSolutionError(
            f"The model has {len(classes)} closed classes, so the answer depends on where it "
            f"starts: {shown}. Add transitions that link them, or solve each by itself."
        )
    members = np.zeros(roles.above.shape, bool)
    members.flat[classes[0]] = True
    return members


def balance_in_extended_range(
    model: FluidModel, roles: Roles, layers: Sequence[Layer], chain: BlockChain
) -> tuple[Floats, float]:
    """The chain's stationary vector, found in numbers that cannot underflow, and its error.

    The error is how far, relative to its size, rounding in the crossings can move an entry.
    """
    members = recurrent_pairs(model, roles, layers)
    borders = np.flatnonzero(members.any(axis=1))
    if (members.sum(axis=1, dtype=float) ** 3).sum() > _MOST_WORK:
        raise _undecidable("the model is too large to weigh them in extended range")
    up, down = (
        ExtendedArray.of(np.zeros(chain.up.shape)),
        ExtendedArray.of(np.zeros(chain.down.shape)),
    )
    uncertainty = np.zeros((len(chain.up), 1, 1))
    for layer in layers:
        if layer.bounded and np.isin(layer.regimes, borders[:-1]).any():
            uncertainty[layer.regimes] = _place_crossings(layer, roles, up, down)
    for crossings, switches, shift in ((up, roles.on_rise, 1), (down, roles.on_fall, 0)):
        for k, switch in switches.items():
            if k - shift < len(chain.up):
                switched = crossings[k - shift] @ ExtendedArray.of(switch.matrix(model.size))
                crossings[k - shift] = switched

    def weigh(up: ExtendedArray) -> Floats:
        unknowns = np.zeros(members.shape)
        unknowns[members] = extended_balance(
            [ExtendedArray.of(chain.local[k][np.ix_(members[k], members[k])]) for k in borders],
            [up[k][np.ix_(members[k], members[k + 1])] for k in borders[:-1]],
            [down[k][np.ix_(members[k + 1], members[k])] for k in borders[:-1]],
        )
        return np.asarray(unknowns / unknowns.sum())

    unknowns, spread = weigh(up), float(uncertainty.sum())
    if spread > _NEGLIGIBLE_ERROR:
        spread = 0.0
        for tilt in (uncertainty, -uncertainty):
            tilted = weigh(up * ExtendedArray.of(2 ** (tilt % 1), np.floor(tilt).astype(np.int64)))
            spread = max(spread, float((abs(tilted - unknowns) / (unknowns + NEGLIGIBLE)).max()))
    if not spread < REFUSED_ERROR:
        raise _undecidable("their shares hang on the last digits of the rates")
    return unknowns, spread


def _place_crossings(layer: Layer, roles: Roles, up: ExtendedArray, down: ExtendedArray) -> Floats:
    """Double the layer's crossing fluxes again, without underflow, and write them into the chain.

    Returns how many binary orders of magnitude rounding may have moved their ratio by.
    """
    thin, censored = layer.doubling.thin, layer.censored
    slab = first_slab(thin)
    rise, fall = ExtendedArray.of(slab.up), ExtendedArray.of(slab.down)
    orders = np.zeros((len(layer.regimes), 1, 1))
    units = [np.broadcast_to(np.eye(part.shape[-1]), part.shape) for part in (slab.up, slab.down)]
    for wider, *_ in islice(monitored_doublings(slab, thin), len(layer.doubling.middles)):
        visits = ExtendedArray.of(meet(slab, slab, *units))
        rise = _prefer_plain(rise @ visits[:, : censored.ups, : censored.ups] @ rise, wider.up)
        fall = _prefer_plain(fall @ visits[:, censored.ups :, censored.rising :] @ fall, wider.down)
        slab = wider
        orders = np.maximum(_orders(rise), _orders(fall))
        if orders.max() > _MOST_EXPONENT / len(up.mantissa):
            raise _undecidable("even the logarithms of those chances are out of range")
    entering = ExtendedArray.of(roles.entries(layer.regimes, censored)[..., None])
    k, ups, downs = layer.regimes[:, None, None], censored.up_states, censored.down_states
    up[k, ups[:, None], ups] = entering[:, : censored.ups] * rise
    down[k, downs[:, None], downs] = entering[:, censored.ups :] * fall
    return 128 * EPS * layer.conditions[:, None, None] * orders


def _prefer_plain(wide: ExtendedArray, plain: Floats) -> ExtendedArray:
    """Uses the ordinary floats where they are in range, since those gather less rounding error."""
    in_range = plain > SMALLEST_CHECKED
    wide[in_range] = ExtendedArray.of(plain[in_range])
    return wide


def _orders(fluxes: ExtendedArray) -> Floats:
    orders = abs(fluxes.exponent).max((1, 2), keepdims=True, where=fluxes.mantissa > 0, initial=0)
    return np.asarray(orders, float)


def _pattern(layer: Layer) -> Slab:
    """A slab with 1 for each exit that an entry can reach: any state that its own leads to."""
    censored, slab = layer.censored, layer.doubling.slab
    leads, ups, downs = (
        closure(censored.generator),
        slice(censored.ups),
        slice(censored.rising, None),
    )
    pattern = replace(slab, table=np.zeros_like(slab.table))
    pattern.up[...], pattern.back_down[...] = leads[:, ups, ups], leads[:, ups, downs]
    pattern.down[...], pattern.back_up[...] = leads[:, downs, downs], leads[:, downs, ups]
    return pattern


def _describe(model: FluidModel, pairs: Indices) -> str:
    borders, states = np.divmod(pairs, model.size)
    low, high = (model.borders[border].level for border in (borders[0], borders[-1]))
    where = f"at level {low:g}" if math.isclose(low, high) else f"from level {low:g} to {high:g}"
    return name_states(model, np.unique(states)) + (f" {where}" if len(model.borders) > 1 else "")


def _undecidable(reason: str) -> NumericalFailureError:
    return NumericalFailureError(
        f"The level gathers in several places with almost no chance of passing between them, and "
        f"{reason}. Solve each part as a model of its own, or narrow the regimes between them."
    )
