"""Which way a question goes: the dense solver, the large route, or bounds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from fluidq.schemas.limits import Limits
from fluidq.schemas.models import AnyModel
from fluidq.schemas.problem import ProblemError
from fluidq.service.queues.models import build_system
from fluidq.service.queues.protocols import Queue
from fluidq.solver import FluidError, NumericalFailureError, TooLargeError, UnsupportedError
from fluidq.solver.systems import System
from fluidq.solver.systems.large.large_system import QUICKER_FROM, LargeSystem
from fluidq.solver.tolerances import WARNED_ERROR

Result = TypeVar("Result")

TraceSources = Callable[[AnyModel, Limits], System]
"""Builds a model's system, with a fitted or a replayed source for each of its traces."""


@dataclass(frozen=True)
class Route:
    """`method` is the request's, or "dense". `needs_matrix` prefers the dense solver."""

    limits: Limits
    method: str = "auto"
    needs_matrix: bool = False
    progress: Callable[[float], None] = lambda _: None
    build: TraceSources = build_system

    def queue(self, model: AnyModel) -> System:
        """The checked model, on the quickest route that the limits allow."""
        system = self.build(model, self.limits)
        if self.method == "bound":
            return system.large(bound=True)
        try:
            self._check_dense(system)
        except ProblemError as refusal:
            if self.method == "dense":
                raise
            return self._beyond_dense(system, refusal)
        if self.method != "dense" and not self.needs_matrix and system.size >= QUICKER_FROM:
            with suppress(FluidError):
                if (large := self._large(system, by_state=True)).is_quicker:
                    return large
        return system

    def answer(
        self,
        queue: Queue,
        ask: Callable[[Queue], Result],
        suffices: Callable[[Result, float], bool] = lambda *_: False,
    ) -> Result:
        """`ask(queue)`, asked again of the dense solver where that can restore lost digits.

        `suffices` may accept a result all the same, given its error estimate.
        """
        if (dense := queue.dense_alternative) is None:
            return ask(queue)
        with suppress(NumericalFailureError, TooLargeError):
            result = ask(queue)
            error = queue.solve().diagnostics.error_estimate or 0.0
            if error <= WARNED_ERROR or suffices(result, error):
                return result
        return ask(dense)

    def _check_dense(self, system: System) -> None:
        """Refuses a system whose matrix form would pass the limits, before it is built."""
        size, parts, remedy = system.size, len(system.names), "Use fewer sources, phases or windows"
        if parts:
            remedy = "Use fewer sources or phases, ask a multiplexer for the whole backlog"
        self.limits.check_model(size, system.regime_count, remedy=remedy)
        if parts:
            what = f"matrix entries ({parts:,} backlogs × {size:,}² states)"
            remedy = "Use fewer states, classes or links"
            self.limits.check("max_cells", parts * size**2, what, remedy, ("model",))

    def _large(self, system: System, *, by_state: bool) -> LargeSystem:
        most = self.limits.max_likely_states
        return system.large(by_state=by_state, most_states=most, progress=self.progress)

    def _beyond_dense(self, system: System, refusal: ProblemError) -> LargeSystem:
        try:
            large = self._large(system, by_state=False)
            large.assess()
        except (UnsupportedError, TooLargeError):
            raise refusal from None
        try:
            large.check_size()
        except TooLargeError as error:
            detail = (
                f'{error.detail} Ask for "method": "bound", which gives proven upper bounds at any '
                "size. Or use fewer classes or phases, or raise FLUIDQ_MAX_LIKELY_STATES."
            )
            limit = self.limits.max_likely_states
            raise ProblemError.of(error.code, detail, ("model",), limit=limit) from None
        return large
