"""A TCP source whose window answers to the buffer that it feeds (Resing, §4.3)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fluidq.solver.model import FluidModel
from fluidq.solver.parameters import check_buffer, check_count, check_positive
from fluidq.solver.sources.traffic import ASTRONOMICAL, balanced
from fluidq.solver.systems.system import Link


@dataclass(frozen=True, eq=False)
class Tcp(Link):
    """Window w, from 1 to `windows`, sends at w·`rate_step`.

    While the buffer is not full, w grows by one at `increase_rate`. While it is full, w falls to
    max(⌊w/2⌋, 1) at `decrease_rate`.
    """

    windows: int
    rate_step: float
    capacity: float
    increase_rate: float
    decrease_rate: float
    buffer: float = math.inf

    _remedy: ClassVar[str] = "Give a finite buffer: only a full one makes the window shrink."

    def __post_init__(self) -> None:
        check_count(self, "windows")
        check_positive(self, "rate_step", "capacity", "increase_rate", "decrease_rate")
        check_buffer(self.buffer)

    @property
    def size(self) -> int:
        return min(int(self.windows), ASTRONOMICAL)

    def _build(self) -> FluidModel:
        windows = np.arange(1, self.size + 1)
        halving = np.zeros((self.size, self.size))
        halving[windows[1:] - 1, windows[1:] // 2 - 1] = self.decrease_rate
        return FluidModel(
            self.increase_rate * np.eye(self.size, k=1),
            inflow=balanced(np.multiply(windows, self.rate_step, dtype=float), self.capacity),
            outflow=self.capacity,
            buffer=self.buffer,
            generator_at_full=halving if math.isfinite(self.buffer) else None,
            states=[f"window {window}" for window in windows],
        )
