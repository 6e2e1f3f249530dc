"""The last check of an answer: shares lie in [0, 1], a cdf never falls, and amounts balance.

A figure that misses by no more than its error is moved onto the limit. One that misses by more
shows that the solve has failed, and the answer is withheld.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from fluidq.schemas.measures import MEASURES
from fluidq.service.wire.payload import Payload
from fluidq.solver import NumericalFailureError
from fluidq.solver.arrays import Floats

# Allowed beside an answer's own error estimate. It is far above rounding.
_SLACK = 1e-6
_SHARES = frozenset(
    {name for name, row in MEASURES.items() if row.is_share}
    | {"prob_lower", "prob_upper", "prob_never"}
)
_AMOUNTS = frozenset(MEASURES.keys() - _SHARES | {"mean_time", "mean_rate", "lost"})
_PARTS = ("by_source", "priorities", "backlogs", "nodes")


def check_answer(payload: Payload) -> None:
    """Knows the figures by their names, so that it serves every operation, and a sweep's point."""
    slack = _SLACK + (_fields(payload.get("diagnostics")).get("error_estimate") or 0.0)
    _check_figures(payload, slack)
    if measures := _fields(payload.get("measures")):
        _check_figures(measures, slack)
        _check_balance(payload, measures, slack)
    curves = _fields(payload.get("curves"))
    levels = curves.get("levels", payload.get("levels"))
    if curves:
        _check_curves(curves, levels, slack)
    for name in _PARTS:
        for part in map(_fields, payload.get(name) or ()):
            _check_figures(part, slack)
            _check_curves(part, levels, slack)
    if "times" in payload:
        for holder in (payload, payload.get("busy_period"), payload.get("idle_period")):
            _check_curves(_fields(holder), payload["times"], slack)
    if "levels" in payload:
        for point in map(_fields, payload.get("points", ())):
            _check_figures(point, slack + point["error"])
            _check_curves(point, levels, slack + point["error"])


def check_table(header: Sequence[object], body: Sequence[Sequence[Any]]) -> None:
    """A table of curves has its levels or its times in the first column."""
    if body and header[0] in ("level", "time"):
        names = ("cdf", "ccdf", "cdf_error", "ccdf_error")
        columns = zip(header, zip(*body, strict=True), strict=True)
        curves = {str(name): list(column) for name, column in columns if name in names}
        if all(None not in column for column in curves.values()):
            _check_curves(curves, [row[0] for row in body], 1e-3)


def _fields(holder: object) -> dict[str, Any]:
    """Of a dict or a dataclass, and not a copy."""
    return holder if isinstance(holder, dict) else vars(holder) if holder else {}


def _check_figures(fields: dict[str, Any], slack: float) -> None:
    for name, value in fields.items():
        if not isinstance(value, float) or 0 <= value <= 1:
            continue
        if name in _SHARES:
            if not -slack <= value <= 1 + slack:
                _fail(f"{name} would be {value:.6g}, which is no share")
            fields[name] = min(max(value, 0.0), 1.0)
        elif value < 0 and name in _AMOUNTS:
            if value < -slack * _scale(fields) - (fields.get(f"{name}_error") or 0.0):
                _fail(f"{name} would be {value:.6g}, below zero")
            fields[name] = 0.0


def _scale(fields: Mapping[str, Any]) -> float:
    """Of the figures that a negative one may be a difference of."""
    mean = fields.get("mean") or 0.0
    return float(max(fields.get("offered_rate") or 0.0, abs(mean), mean * mean))


def _check_balance(payload: Payload, measures: Mapping[str, Any], slack: float) -> None:
    offered, lost, passed = map(measures.get, ("offered_rate", "loss_rate", "throughput"))
    if offered is not None and passed is not None and not _is_store(measures):
        _check_sum("throughput and loss_rate", (passed, lost or 0.0), offered, slack)
    if len(states := measures.get("state_probabilities", ())):
        _check_sum("state_probabilities", [float(states.sum())], 1.0, slack)
    for name in _PARTS[1:]:
        if parts := payload.get(name):
            _check_sum(
                f"means of {name}", (each["mean"] for each in parts), measures["mean"], slack
            )


def _is_store(measures: Mapping[str, Any]) -> bool:
    """It also loses to its efficiencies."""
    return measures.get("unmet_ratio") is not None or measures.get("spill_ratio") is not None


def _check_sum(what: str, terms: Iterable[float], whole: float, slack: float) -> None:
    if abs((total := math.fsum(terms)) - whole) > slack * max(total, whole):
        _fail(f"The {what} would add up to {total:.9g} in place of {whole:.9g}")


def _check_curves(fields: dict[str, Any], points: Any, slack: float) -> None:
    for name in ("cdf", "ccdf"):
        if (given := fields.get(name)) is None or not len(given):
            continue
        order = np.argsort(points, kind="stable")[:: 1 if name == "cdf" else -1]
        rising: Floats = np.asarray(given)[order]
        mended = np.minimum(np.maximum.accumulate(np.maximum(rising, 0.0)), 1.0)
        if (mended == rising).all():
            continue
        errors = [fields.get(f"{curve}_error") for curve in ("cdf", "ccdf")]
        allowed = slack + 2 * max((np.max(each) for each in errors if each is not None), default=0)
        if not abs(mended - rising).max() <= allowed:
            _fail(f"The {name} would leave the range from 0 to 1, or turn back")
        fields[name] = mended[order.argsort()]


def _fail(what: str) -> NoReturn:
    raise NumericalFailureError(
        f"{what}, so the answer is withheld. Narrow the spread of the model's rates and levels. "
        "Please report this request."
    )
