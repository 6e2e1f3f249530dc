"""From any model on the wire to the solver's system, and to its hash."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import cast

from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.matrix import MatrixModel
from fluidq.schemas.models import AnyModel
from fluidq.service.queues.matrix import build_matrix_model
from fluidq.service.queues.matrix_form import matrix_hash
from fluidq.service.queues.named import to_solver
from fluidq.service.queues.protocols import Queue
from fluidq.solver import FluidModel, Measures, UnsupportedError
from fluidq.solver.arrays import Floats
from fluidq.solver.systems import System, SystemMeasures, SystemSolution
from fluidq.solver.systems.solution import MatrixSolution
from fluidq.solver.systems.system import Link


class MatrixQueue(Link):
    """A matrix model as a system. Its answer has no measure or field of a named model."""

    def __init__(self, model: FluidModel) -> None:
        self._model = model

    @property
    def size(self) -> int:
        return self._model.size

    @property
    def regime_count(self) -> int:
        return len(self._model.regimes)

    def solve(self) -> SystemSolution:
        return _MatrixAnswer(self._solution, self._extend(self._solution.measures))

    def _build(self) -> FluidModel:
        return self._model

    def _extend(self, measures: Measures) -> SystemMeasures:
        return cast(SystemMeasures, measures)

    @contextmanager
    def _in_own_terms(self) -> Iterator[None]:
        yield


class _MatrixAnswer(MatrixSolution):
    def added_fields(self, levels: Floats, probabilities: Sequence[float]) -> dict[str, object]:
        return {}


def build_system(model: AnyModel, limits: Limits) -> System:
    """A matrix model is held against the limits before it is built. A named one builds nothing."""
    if isinstance(model, MatrixModel):
        return MatrixQueue(build_matrix_model(model, limits))
    system: System = to_solver(model, ())
    return system


def form_of(queue: Queue) -> FluidModel | None:
    """The matrix form, if there is one."""
    try:
        return queue.matrix_form()
    except UnsupportedError:
        return None


def model_hash(model: AnyModel, queue: Queue) -> str:
    """A matrix model is hashed as the solver reads it, so that all its input forms agree."""
    return matrix_hash(queue.matrix_form()) if model.type == "matrix" else digest(model)
