"""Which way a stationary question goes: the dense solver, the large route, or bounds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from fluidq.schemas.limits import Limits
from fluidq.schemas.matrix import MatrixModel
from fluidq.schemas.models import AnyModel
from fluidq.schemas.problem import ProblemError
from fluidq.service.queues.models import Answer, Queue, build_queue
from fluidq.service.queues.named import check_system, to_solver
from fluidq.solver import FluidError, NumericalFailureError, TooLargeError, UnsupportedError
from fluidq.solver.stationary.checks import WARNED_ERROR
from fluidq.solver.systems.large.link import outside_scope
from fluidq.solver.systems.large.system import QUICKER_FROM, LargeSystem
from fluidq.solver.systems.source_driven import SourceDrivenSystem

Result = TypeVar("Result")

# The large route's cost for a level is about that of a dense model with this many states.
_BASIS_STATES = 200


@dataclass(frozen=True)
class Route:
    """`method` is the request's, or "dense". `needs_matrix` prefers the dense solver."""

    limits: Limits
    method: str = "auto"
    needs_matrix: bool = False
    progress: Callable[[float], None] = lambda _: None

    def queue(self, model: AnyModel) -> Queue:
        """The checked model, on the quickest route that the limits allow."""
        system = None if isinstance(model, MatrixModel) else to_solver(model, ())
        if self.method == "bound":
            if not isinstance(system, SourceDrivenSystem):
                raise outside_scope("another type", ("type",))
            return system.large(bound=True)
        if self.method == "dense" or not isinstance(system, SourceDrivenSystem):
            return build_queue(model, self.limits)
        try:
            check_system(system, self.limits)
        except ProblemError as refusal:
            return self._beyond_dense(system, refusal)
        if not self.needs_matrix and system.size >= QUICKER_FROM:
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
        """`ask(queue)`, asked again of the dense solver where that can mend lost digits.

        `suffices` may accept a result all the same, given its error estimate.
        """
        if not (isinstance(queue, LargeSystem) and queue.by_state):
            return ask(queue)
        with suppress(NumericalFailureError, TooLargeError):
            result = ask(queue)
            answer = queue.solve()
            if not is_doubtful(answer) or suffices(
                result, answer.diagnostics.error_estimate or 0.0
            ):
                return result
        return ask(queue.system)

    def _large(self, system: SourceDrivenSystem, *, by_state: bool) -> LargeSystem:
        most = self.limits.max_likely_states
        return system.large(by_state=by_state, most_states=most, progress=self.progress)

    def _beyond_dense(self, system: SourceDrivenSystem, refusal: ProblemError) -> LargeSystem:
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


def is_doubtful(answer: Answer) -> bool:
    return (answer.diagnostics.error_estimate or 0.0) > WARNED_ERROR


def cost_in_states(queue: Queue) -> int:
    """The states that count against the limit on points × states."""
    return min(queue.size, _BASIS_STATES) if isinstance(queue, LargeSystem) else queue.size


def lacks_states(queue: Queue) -> bool:
    """Whether the answer has no coefficients, and nothing by state."""
    return isinstance(queue, LargeSystem) and not queue.by_state
