"""The law of the level in the projected queue: a sum of exponentials."""

import math

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.large.modes import Modes, Numbers


class Profile:
    """The modes' mix with u(0) = √π on the rising states, and u(buffer) = 0 on the falling ones.

    A decaying mode is written from level 0 and a growing one from the buffer, so none overflows.
    The slowest has its bulk term less its value at the buffer, which stays finite at load 1.
    """

    def __init__(self, modes: Modes, buffer: float) -> None:
        self.modes, self.buffer = modes, buffer
        count, root, rates, vectors = modes.decaying, modes.root, modes.rates, modes.vectors
        at_empty = vectors[modes.rising, :count]
        self.amounts: Numbers = np.zeros_like(rates)
        self._constant = 0.0
        if math.isinf(buffer):
            self.amounts[:count] = np.linalg.solve(at_empty, root[modes.rising])
            self.loss_rate = 0.0
        else:
            at_empty[:, 0] = (
                modes.shapes[:, 0] - modes.bulks[0] * np.expm1(-rates[0] * buffer) * root
            )[modes.rising]
            fading = np.exp(-np.where(np.arange(len(rates)) < count, rates, -rates) * buffer)
            arriving = np.column_stack((modes.shapes[:, 0], vectors[:, 1:count]))[modes.falling]
            growing = np.column_stack((root, vectors[:, count:]))
            echo = -np.linalg.solve(growing[modes.falling], arriving * fading[:count])
            returning = growing[modes.rising] * np.append(1.0, fading[count:])
            self.amounts[:count] = np.linalg.solve(at_empty + returning @ echo, root[modes.rising])
            reflected = echo @ self.amounts[:count]
            self._constant, self.amounts[count:] = reflected[0].real, reflected[1:]
            slowest = self.amounts[0] * modes.bulks[0] * fading[0]
            self.loss_rate = float(modes.mean_drift * (self._constant - slowest.real))
        self._weights = self.amounts * (root @ modes.shapes + modes.bulks)
        self._slowest_bulk = self.amounts[0] * modes.bulks[0]
        self._weights[0] = self.amounts[0] * (root @ modes.shapes[:, 0])

    def evaluate(self, levels: Floats, room: Floats) -> Floats:
        """The density and P(X > x), for x from 0 to just below the buffer, with `room` above it."""
        rates, count = self.modes.rates, self.modes.decaying
        waves = np.exp(-np.outer(levels, rates[:count]))
        slowest = self._slowest_bulk * waves[:, 0]
        tail = waves @ self._weights[:count]
        density = waves @ (self._weights * rates)[:count] + slowest * rates[0]
        if math.isinf(self.buffer):
            return np.array([density.real, (tail + slowest).real])
        waves = np.exp(np.outer(room, rates[count:]))
        tail += waves @ self._weights[count:] - slowest * np.expm1(-rates[0] * room)
        density += waves @ (self._weights * rates)[count:]
        return np.array([density.real, tail.real + self._constant])

    def coordinates(self, level: float) -> Floats:
        """u(level) in the basis, with its left limit at the buffer."""
        modes, count, room = self.modes, self.modes.decaying, self.buffer - level
        amounts = self.amounts[:count] * np.exp(-modes.rates[:count] * level)
        bulk = self._constant + amounts[1:] @ modes.bulks[1:count]
        arrived = np.expm1(-modes.rates[0] * room) if math.isfinite(room) else -1.0
        bulk -= amounts[0] * modes.bulks[0] * arrived
        found = modes.shapes[:, :count] @ amounts + bulk * modes.root
        if math.isfinite(room):
            growing = self.amounts[count:] * np.exp(modes.rates[count:] * room)
            found += modes.vectors[:, count:] @ growing
        return np.asarray(found.real)
