"""From the solver's model back to the wire: one spelling for all input forms, and its hash."""

import math
from typing import Any

import numpy as np

from fluidq.schemas.canonical import digest
from fluidq.service.wire.payload import Payload
from fluidq.solver.arrays import Floats
from fluidq.solver.model import FluidModel, Regime


def matrix_form(model: FluidModel) -> Payload:
    """A matrix model with every vector in full, and no generator that a default supplies."""
    regimes, borders = model.regimes, model.borders
    thresholds = [
        {"level": above.lower, **_dynamics(above, below), "direction_at": border.choices}
        | _unless_equal("generator_at", border.generator, above.generator)
        for below, above, border in zip(regimes, regimes[1:], borders[1:], strict=False)
    ]
    form = {
        "type": "matrix",
        "states": model.labels,
        **_dynamics(regimes[0], None),
        "buffer": None,
        "thresholds": thresholds,
        "variance_jump": model.variance_jump,
        "lower_boundary": borders[0].choices,
        **_unless_equal("generator_at_empty", borders[0].generator, regimes[0].generator),
    }
    if math.isfinite(model.buffer):
        form |= {"buffer": borders[-1].level, "upper_boundary": borders[-1].choices}
        form |= _unless_equal("generator_at_full", borders[-1].generator, regimes[-1].generator)
    return form


def matrix_hash(model: FluidModel) -> str:
    """The SHA-256 of the matrix form."""
    form = matrix_form(model)
    return digest(_packed(form) | {"thresholds": [_packed(item) for item in form["thresholds"]]})


def value_count(form: Payload) -> int:
    """How many numbers a matrix form holds."""
    parts = (part for fields in (form, *form["thresholds"]) for part in fields.values())
    return sum(part.size for part in parts if isinstance(part, np.ndarray))


def _dynamics(regime: Regime, below: Regime | None) -> Payload:
    names = ("rates",) if regime.inflow is None else ("inflow", "outflow")
    generator = _unless_equal("generator", regime.generator, below.generator if below else None)
    return generator | {name: getattr(regime, name) for name in (*names, "variances")}


def _unless_equal(name: str, value: Floats, default: Floats | None) -> Payload:
    same = value is default or (default is not None and np.array_equal(value, default))
    return {} if same else {name: value}


def _packed(fields: Payload) -> Payload:
    return {name: _pack(value) for name, value in fields.items()}


def _pack(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # Adding zero turns −0 into 0.
        return (value + 0.0).astype("<f8", copy=False).tobytes()
    if isinstance(value, tuple):
        return "".join([f"{len(word)}:{word}" for word in value])
    return value
