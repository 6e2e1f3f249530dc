"""From any model on the wire to its matrix form, its answer and its hash."""

from typing import Any

import solver
from schemas.canonical import digest
from schemas.limits import Limits
from schemas.matrix import MatrixModel
from schemas.models import AnyModel
from service.operations.kinds import Kind, Solved
from service.operations.matrix import build_matrix_model
from service.operations.matrix_form import matrix_hash
from solver.model import FluidModel
from solver.passage import Delay, delay

KINDS: dict[type, Kind[Any]] = {
    MatrixModel: Kind(build_matrix_model),
}


def fluid_model(model: AnyModel, limits: Limits) -> FluidModel:
    """The matrix form of any model; `UnsupportedError` if it has none."""
    return KINDS[type(model)].build(model, limits)


def plain_form(model: AnyModel, limits: Limits) -> FluidModel | None:
    """The matrix form of a model whose answer is just that form's answer."""
    kind = KINDS[type(model)]
    return kind.build(model, limits) if kind.solve is None or kind.is_plain(model) else None


def solve_model(model: AnyModel, limits: Limits, form: FluidModel | None = None) -> Solved:
    """The stationary answer of any model. `form` is its `plain_form`, if that is at hand."""
    kind = KINDS[type(model)]
    if kind.solve and not kind.is_plain(model):
        return kind.solve(model, limits)
    form = form or kind.build(model, limits)
    return Solved(form.labels, solver.solve(form))


def delay_of(model: AnyModel, limits: Limits, solved: Solved) -> Delay:
    """The delay in a model that has been solved."""
    if isinstance(solved.distribution, solver.Solution):
        return delay(solved.distribution.model, solved.distribution)
    return delay(fluid_model(model, limits))


def model_hash(model: AnyModel, form: FluidModel | None) -> str:
    """A matrix model is hashed as the solver reads it, so that all its input forms agree."""
    return matrix_hash(form) if form and isinstance(model, MatrixModel) else digest(model)
