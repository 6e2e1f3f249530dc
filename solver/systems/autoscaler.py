"""Servers that come and go with the backlog, and take time to start.

The state is that of the sources, with the number w of steps that are wanted and the number r ≤ w of
their servers that run. r grows at the rate (w − r)/startup. The marks switch w, and r follows
it down.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.errors import InvalidModelError, TooLargeError, UnstableModelError
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.model import FluidModel, Threshold
from fluidq.solver.parameters import (
    check_buffer,
    check_count,
    check_duration,
    check_non_negative,
    check_positive,
)
from fluidq.solver.sources.traffic import Traffic, combine, joint_size
from fluidq.solver.stationary.transient_states import TRANSIENT_STATES
from fluidq.solver.systems.solution import MatrixSolution, SystemSolution
from fluidq.solver.systems.source_driven import SourceDrivenSystem

_MOST_SERVERS = 1_000_000  # The answer lists a probability for each number.


@dataclass(frozen=True)
class Step:
    """One more server, wanted once the level rises to `up`, until the level falls to `down`."""

    up: float
    down: float

    def __post_init__(self) -> None:
        check_positive(self, "up")
        check_non_negative(self, "down")
        if not self.down < self.up:
            raise InvalidModelError(
                f"The server would stop at {self.down:g} and start at {self.up:g}. "
                "Give a mark for down that is below up.",
                ("down",),
            )


@dataclass(frozen=True, eq=False)
class Servers:
    """How many run: the mean, the probability of each number from 0, and how often one starts."""

    mean: float
    probabilities: Floats
    start_rate: float


@dataclass(frozen=True, eq=False)
class Autoscaler(SourceDrivenSystem):
    """`servers` are always on, and each of `steps` adds one. Each serves at `server_rate`.

    A wanted server starts after an exponential time of mean `startup`. When fewer are wanted, a
    start that is under way is called off first; otherwise a server stops at once.
    """

    server_rate: float
    servers: int = 0
    steps: Sequence[Step] = ()
    startup: float = 0.0
    buffer: float = math.inf

    _own_fields: ClassVar = {("thresholds",): ("steps",)}

    def __post_init__(self) -> None:
        check_positive(self, "server_rate")
        check_count(self, "servers", least=0)
        if self.servers > _MOST_SERVERS:
            detail = f"The limit is {_MOST_SERVERS:,} servers. Count them in groups."
            raise TooLargeError(detail, ("servers",))
        if not self.servers + len(self.steps):
            raise InvalidModelError("There is no server. Give servers, or a step.", ("servers",))
        if self.startup:
            check_duration(self.startup, "startup")
        check_buffer(self.buffer)
        self._check_marks()
        super().__post_init__()
        self._refuse_low_priority(in_sources=True)

    @cached_property
    def size(self) -> int:
        count = len(self.steps) + 1
        own = count * (count + 1) // 2 if self.startup else count
        return joint_size([own, *(source.size for source in self.sources)])

    @property
    def regime_count(self) -> int:
        return len(self._marks) + 1

    def solve(self) -> SystemSolution:
        self._heavy_source()
        matrix, running = self._solution, self.servers + self._stages[:, 1]
        shares = matrix.measures.state_probabilities.reshape(len(running), -1).sum(axis=1)
        probabilities = np.minimum(np.bincount(running, shares), 1.0)
        servers = Servers(float(shares @ running), probabilities, self._start_rate(shares))
        measures = replace(
            self._extend(matrix.measures), mean_servers=servers.mean, start_rate=servers.start_rate
        )
        return MatrixSolution(matrix, measures, added={"servers": servers})

    def _check_marks(self) -> None:
        for index, pair in enumerate(pairwise(self.steps), start=1):
            for name in ("up", "down"):
                earlier, later = (getattr(step, name) for step in pair)
                if later < earlier:
                    raise InvalidModelError(
                        f"This mark, {later:g}, is below that of the step before, {earlier:g}. "
                        "List the steps in ascending order of both marks: the last server to "
                        "start is the first to stop.",
                        ("steps", index, name),
                    )
        for index, step in enumerate(self.steps):
            if step.up > self.buffer:
                raise InvalidModelError(
                    f"The level never rises to {step.up:g} in a buffer of {self.buffer:g}, so this "
                    "server would never start. Lower the mark, or raise the buffer.",
                    ("steps", index, "up"),
                )

    def _start_rate(self, shares: Floats) -> float:
        """From the probability of each stage."""
        wanted, running = self._stages.T
        if self.startup:
            return float(shares @ (wanted - running)) / self.startup
        # As many start as stop, and they stop with the flux that falls onto a mark for down.
        downs = np.unique([step.down for step in self.steps])
        curves = self._solution.curves(downs, per_state=True).per_state
        assert curves is not None
        fluxes = curves.pdf * np.maximum(-self._model.regimes[0].rates, 0.0)
        stopped = [np.maximum(running - self._wanted_at_most(level), 0) for level in downs]
        by_stage = fluxes.reshape(len(downs), len(running), self.size // len(running)).sum(axis=2)
        return float((by_stage * np.reshape(stopped, by_stage.shape)).sum())

    def _wanted_at_most(self, level: float) -> int:
        return sum(step.down < level for step in self.steps)

    @cached_property
    def _marks(self) -> list[float]:
        """Those strictly inside the buffer."""
        marks = {mark for step in self.steps for mark in (step.up, step.down)}
        return sorted(marks - {0.0, self.buffer})

    @cached_property
    def _stages(self) -> Indices:
        """Rows of the steps that are wanted, and those of them that run."""
        counts = np.arange(len(self.steps) + 1)
        return np.column_stack(np.tril_indices(len(counts)) if self.startup else (counts, counts))

    @property
    def _service(self) -> float:
        return self.server_rate * (self.servers + len(self.steps))

    @property
    def _bottleneck(self) -> str:
        return "server_rate"

    @cached_property
    def _traffic(self) -> tuple[Traffic, Floats]:
        wanted, running = self._stages.T
        moves = np.diag((wanted - running)[:-1] / (self.startup or 1.0), 1)
        labels = [
            f"{self.servers + r} running" + (f", {w - r} starting" if w > r else "")
            for w, r in self._stages.tolist()
        ]
        servers, offered = Traffic(moves, 0.0 * running, 0.0 * running, labels), self._offered
        speeds = self.server_rate * (self.servers + running).repeat(len(offered.rates))
        return combine(servers, offered), speeds

    def _build(self) -> FluidModel:
        return self._queue(
            self._traffic[0].rates,
            buffer=self.buffer,
            thresholds=[
                Threshold(mark, on_rise=self._on_rise(mark), on_fall=self._on_fall(mark))
                for mark in self._marks
            ],
            on_empty=self._on_fall(0.0),
            on_full=self._on_rise(self.buffer),
            # A step that is never needed shows as a probability of 0 for its server.
            muted=(TRANSIENT_STATES,),
        )

    def _on_rise(self, level: float) -> dict[int, int] | None:
        if all(step.up != level for step in self.steps):
            return None
        return self._switch(np.maximum(self._stages[:, 0], sum(s.up <= level for s in self.steps)))

    def _on_fall(self, level: float) -> dict[int, int] | None:
        if all(step.down != level for step in self.steps):
            return None
        return self._switch(np.minimum(self._stages[:, 0], self._wanted_at_most(level)))

    def _switch(self, wanted: Indices) -> dict[int, int]:
        """To this number of wanted steps, by stage."""
        first, sources = wanted * (wanted + 1) // 2, len(self._offered.rates)
        stages = first + np.minimum(self._stages[:, 1], wanted) if self.startup else wanted
        successors = (stages[:, None] * sources + np.arange(sources)).ravel().tolist()
        return {state: after for state, after in enumerate(successors) if after != state}

    def _unstable(self) -> UnstableModelError:
        moves, count = self._offered.moves, self.servers + len(self.steps)
        load = float(stationary_vectors(moves)[0] @ self._offered.rates)
        return UnstableModelError(
            f"The traffic averages {load:.6g}, and with every server on, the {count} of them serve "
            f"{self._service:.6g}: the level grows without bound. It takes at least "
            f"{load / self.server_rate // 1 + 1:.0f} servers. Add servers or steps, raise "
            "server_rate, or give a finite buffer.",
            ("server_rate",),
        )
