"""An autoscaler run once on a given path of its inflow, from empty and from event to event.

Only the start-up times are random. They come from a seeded generator, so a replay can be repeated.
"""

import math
import random
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import TooLargeError
from fluidq.solver.systems.autoscaler import Servers, Step

_MOST_EVENTS = 20_000_000  # They take 800 MB.


class Scaling(Protocol):
    """The fields of an `Autoscaler`, but for its sources."""

    @property
    def server_rate(self) -> float: ...
    @property
    def servers(self) -> int: ...
    @property
    def steps(self) -> Sequence[Step]: ...
    @property
    def startup(self) -> float: ...
    @property
    def buffer(self) -> float: ...


@dataclass(frozen=True, eq=False)
class ScaledPath:
    """Piece k lasts `durations[k]`, and takes the level straight from `levels[k]` to the next."""

    durations: Floats
    levels: Floats
    offered: Floats
    """The rate in each piece."""
    lost: Floats
    """The amount in each piece."""
    speeds: Floats
    """That of all running servers in each piece."""
    servers: Servers


def replay_autoscaler(
    scaling: Scaling, rates: ArrayLike, durations: ArrayLike, seed: int = 0
) -> ScaledPath:
    """The inflow is `rates[i]` for the time `durations[i]`, or for one duration each."""
    always_on, buffer, startup = scaling.servers, scaling.buffer, scaling.startup
    # With w steps wanted, the next mark above is ups[w], and the next below is downs[w].
    ups = [*(step.up for step in scaling.steps), math.inf]
    downs = [-math.inf, *(step.down for step in scaling.steps)]
    draw, pieces = random.Random(seed).expovariate, array("d")
    level, wanted, running, starts, to_start = 0.0, 0, 0, 0, math.inf
    for rate, left in np.broadcast(np.asarray(rates, float), np.asarray(durations, float)):
        rate, left = float(rate), float(left)
        while left > 0:
            speed = (always_on + running) * scaling.server_rate
            drift = rate - speed if abs(rate - speed) > 16 * EPS * speed else 0.0
            mark = min(ups[wanted], buffer) if drift > 0 else max(downs[wanted], 0.0)
            moves = drift and mark != level
            to_mark = (mark - level) / drift if moves else math.inf
            time = min(left, to_mark, to_start)
            spill = drift * time if drift > 0 and level == buffer else 0.0
            if moves:
                end = level + drift * time
                level = mark if time == to_mark or (end - mark) * drift > 0 else end
            pieces.extend((time, level, rate, spill, running))
            left, to_start, before = left - time, to_start - time, (wanted, running)
            running += not to_start
            starts += not to_start
            while level >= ups[wanted]:
                wanted += 1
            while level <= downs[wanted]:
                wanted -= 1
            if (wanted, running) != before:
                starts += 0 if startup else max(wanted - running, 0)
                running = min(running, wanted) if startup else wanted
                to_start = draw((wanted - running) / startup) if wanted > running else math.inf
                _check_length(len(pieces) // 5)
    times, levels, offered, lost, extra = np.frombuffer(pieces).reshape(-1, 5).T
    shares = np.bincount(always_on + extra.astype(int), times, always_on + len(ups)) / times.sum()
    servers = Servers(float(shares @ np.arange(len(shares))), shares, starts / float(times.sum()))
    speeds = (always_on + extra) * scaling.server_rate
    return ScaledPath(times, np.append(0.0, levels), offered, lost, speeds, servers)


def _check_length(events: int) -> None:
    if events > _MOST_EVENTS:
        raise TooLargeError(
            f"The replay has over {_MOST_EVENTS:,} events, as servers start and stop so often. "
            "Set the marks of each step further apart, or use a shorter trace.",
            ("steps",),
        )
