"""A model with closed forms: P(X > x) = 2/3·exp(−x) while its buffer is infinite."""

import math

from fluidq.service.operations import handler_of

ON_OFF = {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": 1}
UNSTABLE = ON_OFF | {"outflow": 0.5}


def on_off_loss(buffer):
    """The loss ratio: the mass at the buffer, 1/(3(2·exp(B) − 1)), over the offered rate 2/3."""
    return 0.5 / (2 * math.exp(buffer) - 1)


def example_of(operation):
    return next(iter(handler_of(operation).examples.values()), {"model": ON_OFF})
