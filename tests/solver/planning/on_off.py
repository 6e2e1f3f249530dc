"""One source, on for a mean of 1/2 at rate 2 and off for a mean of 1, and its closed forms."""

import math

SOURCE = {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": 1}
LINK = {
    "type": "multiplexer",
    "sources": [{"count": 10, "peak_rate": 1, "on": 1, "off": 2.5}],
    "capacity": 4.5,
    "buffer": 10,
}


def loss_ratio(buffer):
    """At capacity 1."""
    return 1 / (4 * math.exp(buffer) - 2)


def tail(level, capacity):
    """P(X > level) in an infinite buffer."""
    return 2 / (3 * capacity) * math.exp(-(2 / (2 - capacity) - 1 / capacity) * level)
