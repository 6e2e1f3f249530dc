"""Which states occur at which levels, in a first-order model with switches.

A switch keeps states out of whole regimes: above the mark at which a second server starts, no state
with one server occurs. Those states would be unstable there, or stand still, so they must take no
part in the solve. The *live* states are those that the queue can get to from an empty buffer. It
starts in any state that the switches on the way down to level 0 can leave it in.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.checked_model import Border, Direction, Regime
from fluidq.solver.switches import Switch

# Sets of states are the bits of an integer: on small models that is far quicker than arrays.
States = int


def with_live_states(
    regimes: Sequence[Regime], borders: Sequence[Border]
) -> tuple[tuple[Regime, ...], tuple[Border, ...]]:
    """The same regimes and borders, with `live` filled in."""
    size = len(regimes[0].rates)
    at, inside = (_masks(sets, size) for sets in _search(regimes, borders))
    return (
        tuple(
            regime if live.all() else replace(regime, live=live)
            for regime, live in zip(regimes, inside, strict=True)
        ),
        tuple(replace(border, live=live) for border, live in zip(borders, at, strict=True)),
    )


def _search(
    regimes: Sequence[Regime], borders: Sequence[Border]
) -> tuple[list[States], list[States]]:
    """The live states of each border and of each regime."""
    size, rates = len(regimes[0].rates), np.array([regime.rates for regime in regimes])
    # The last entry stands for what lies beyond either end.
    rising, falling = [*_sets(rates > 0), 0], [*_sets(rates < 0), 0]
    generators = [regime.generator for regime in regimes] + [border.generator for border in borders]
    jumps = {key: _sets(each > 0) for key, each in {id(g): g for g in generators}.items()}
    rises = [_successors(border.on_rise, size) for border in borders]
    falls = [_successors(border.on_fall, size) for border in borders]

    def spread(states: States, generator: Floats, can_jump: States = -1) -> States:
        new = states
        while new := _image(new & can_jump, jumps[id(generator)]) & ~states:
            states |= new
        return states

    start = (1 << size) - 1
    for successors in reversed(falls):
        start = _image(start, successors)
    at, inside, arrivals = [0] * len(borders), [0] * len(regimes), [(0, start)]
    while arrivals:
        k, arrived = arrivals.pop()
        if not (arrived := arrived & ~at[k]):
            continue
        up, down = rising[k], falling[k - 1]
        if 0 < k < len(regimes):
            up &= rising[k - 1] | _told(borders[k], Direction.UP)
            down &= falling[k] | _told(borders[k], Direction.DOWN)
        at[k] |= spread(arrived, borders[k].generator, ~(up | down))
        for side, leaving in ((k, at[k] & up), (k - 1, at[k] & down)):
            if leaving and (new := leaving & ~inside[side]):
                inside[side] |= (new := spread(new, regimes[side].generator))
                arrivals.append((side, _image(new & falling[side], falls[side])))
                if side + 1 < len(borders):
                    arrivals.append((side + 1, _image(new & rising[side], rises[side + 1])))
    return at, inside


def _told(border: Border, direction: Direction) -> States:
    if direction not in border.choices:
        return 0
    return sum(1 << state for state, choice in enumerate(border.choices) if choice is direction)


def _successors(switch: Switch | None, size: int) -> list[States] | None:
    """For each state, those that it can become."""
    if switch is None:
        return None
    successors, links = [1 << state for state in range(size)], np.zeros((len(switch.sources), size))
    links[:, switch.targets] = switch.chances
    for source, targets in zip(switch.sources.tolist(), _sets(links > 0), strict=True):
        successors[source] = targets
    return successors


def _image(states: States, successors: list[States] | None) -> States:
    """All successors of these states. With None, each is its own."""
    if successors is None:
        return states
    found = 0
    while states:
        last = states.bit_length() - 1
        found, states = found | successors[last], states ^ (1 << last)
    return found


def _sets(rows: Mask) -> list[States]:
    packed = np.packbits(rows, axis=1, bitorder="little")
    return [int.from_bytes(row, "little") for row in packed.tolist()]


def _masks(sets: Sequence[States], size: int) -> Mask:
    packed = b"".join(states.to_bytes(size // 8 + 1, "little") for states in sets)
    rows = np.frombuffer(packed, np.uint8).reshape(len(sets), -1)
    return np.unpackbits(rows, axis=1, count=size, bitorder="little").astype(bool)
