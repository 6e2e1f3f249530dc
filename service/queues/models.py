"""From any model on the wire to a queue that every operation can work on, and to its hash."""

from functools import partial

from fluidq import solver
from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.matrix import MatrixModel
from fluidq.schemas.models import AnyModel
from fluidq.service.queues.matrix import build_matrix_model
from fluidq.service.queues.matrix_form import matrix_hash
from fluidq.service.queues.named import build_system
from fluidq.solver import FluidModel, Solution, UnsupportedError
from fluidq.solver.delay import Delay, delay
from fluidq.solver.output import output
from fluidq.solver.passage import passage
from fluidq.solver.returns import first_return
from fluidq.solver.systems import System, SystemSolution
from fluidq.solver.transient import transient


class MatrixQueue:
    """A matrix model with the methods that a named `System` has."""

    def __init__(self, model: FluidModel) -> None:
        self._model = model
        self._solution: Solution | None = None
        self.size, self.labels, self.warnings = model.size, model.labels, model.warnings
        self.assess = partial(solver.assess, model)
        self.solve_buffers = partial(solver.solve_buffers, model)
        self.first_return = partial(first_return, model)
        self.passage = partial(passage, model)
        self.transient = partial(transient, model)
        self.output = partial(output, model)

    def matrix_form(self) -> FluidModel:
        return self._model

    def solve(self) -> Solution:
        self._solution = self._solution or solver.solve(self._model)
        return self._solution

    def take(self, solution: Solution) -> None:
        self._solution = solution

    def delay(self) -> Delay:
        return delay(self._model, self._solution)


Queue = MatrixQueue | System
Answer = Solution | SystemSolution


def build_queue(model: AnyModel, limits: Limits) -> Queue:
    """The checked model. The limits are checked before anything is built."""
    if isinstance(model, MatrixModel):
        return MatrixQueue(build_matrix_model(model, limits))
    return build_system(model, limits)


def form_of(queue: Queue) -> FluidModel | None:
    """The matrix form, if there is one."""
    try:
        return queue.matrix_form()
    except UnsupportedError:
        return None


def model_hash(model: AnyModel, queue: Queue) -> str:
    """A matrix model is hashed as the solver reads it, so that all its input forms agree."""
    return matrix_hash(queue.matrix_form()) if isinstance(queue, MatrixQueue) else digest(model)


def unsolved_hash(model: AnyModel, limits: Limits) -> str:
    """`model_hash`, where no queue has been built."""
    is_matrix = isinstance(model, MatrixModel)
    return model_hash(model, build_queue(model, limits)) if is_matrix else digest(model)
