"""/v1/validate: what is known of a model before it is solved."""

import solver
from schemas.validate import ValidateRequest, ValidateResponse
from service.operations.failures import notices
from service.operations.matrix_form import matrix_form
from service.operations.models import KINDS, fluid_model, model_hash
from service.operations.operation import Context, Operation, Payload
from solver.errors import UnsupportedError


def run(request: ValidateRequest, context: Context) -> Payload:
    model, limits = request.model, context.limits
    try:
        form = fluid_model(model, limits)
        stability = solver.assess(form)
    except UnsupportedError:
        if (assess := KINDS[type(model)].assess) is None:
            raise
        form, stability = None, assess(model, limits)
    return {
        "model_hash": model_hash(model, form),
        "size": {"states": form.size, "regimes": len(form.regimes)} if form else None,
        "states": form.labels if form else (),
        "mean_drift": stability.mean_drifts[-1],
        "mean_drifts": stability.mean_drifts,
        "stable": stability.stable,
        "warnings": notices(form.warnings if form else ()),
        "matrix_form": matrix_form(form) if form else None,
    }


VALIDATE = Operation(
    name="validate",
    summary="Check a model without solving it",
    description="A model's size, mean drift, stability, warnings and matrix form. "
    "An unstable model is reported, not refused.",
    request=ValidateRequest,
    response=ValidateResponse,
    run=run,
    can_be_job=False,
    examples={
        "An on-off source": {"model": {"generator": [[-1, 1], [2, -2]], "rates": [-1, 1]}},
    },
)
