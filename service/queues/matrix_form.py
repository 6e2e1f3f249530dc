"""From the solver's model back to the wire: one spelling for all input forms, and its hash."""

import math
from typing import Any

import numpy as np

from fluidq.schemas.canonical import digest
from fluidq.service.wire.payload import Payload
from fluidq.solver.arrays import Floats
from fluidq.solver.model import FluidModel, Regime
from fluidq.solver.switches import Switch


def matrix_form(model: FluidModel) -> Payload:
    """A matrix model with every vector in full, and no generator that a default supplies."""
    regimes, borders, bounded = model.regimes, model.borders, math.isfinite(model.buffer)
    thresholds = [
        {"level": above.lower, **_dynamics(above, below), "direction_at": border.choices}
        | _unless_equal("generator_at", border.generator, above.generator)
        | _switches(model, on_rise=border.on_rise, on_fall=border.on_fall)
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
        **_switches(
            model, on_empty=borders[0].on_fall, on_full=borders[-1].on_rise if bounded else None
        ),
    }
    if bounded:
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
    fields = generator | {name: getattr(regime, name) for name in (*names, "variances")}
    if regime.drop:
        return fields | {"inflow": regime.drop.offered, "drop": regime.drop.share}
    return fields | {"drop": regime.dropped} if below and below.drop else fields


def _switches(model: FluidModel, **switches: Switch | None) -> Payload:
    """By name where each state has one successor, and otherwise as a matrix."""
    written: Payload = {}
    for name, switch in switches.items():
        if switch and np.count_nonzero(switch.chances) > len(switch.sources):
            written[name] = switch.matrix(model.size)
        elif switch:
            pairs = zip(switch.sources, switch.targets[switch.chances.argmax(axis=1)], strict=True)
            written[name] = {model.labels[source]: model.labels[target] for source, target in pairs}
    return written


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
