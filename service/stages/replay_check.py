"""Puts the replay's answer beside a fitted one, and warns where the fit is the more hopeful."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fluidq.schemas.measures import MEASURES
from fluidq.schemas.problem import Location
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload
from fluidq.solver import Notice

_MOST_HOPEFUL, _LEAST_SIZE = 2.0, 0.9
# More of these is worse in any model. An empty buffer may stand for a store that runs dry.
_HARMS = (
    "loss_ratio",
    "high_loss_ratio",
    "low_loss_ratio",
    "unmet_ratio",
    "spill_ratio",
    "prob_empty",
)
_HARMS_OF_A_BACKLOG = ("mean", "mean_delay", "prob_full")
_PARTS = ("priorities", "nodes", "backlogs")
# A greater number here is a greater load. Anywhere else it is a greater provision.
_LOADS = ("sources", "demand", "early_drop", "steps", "startup")

Pair = tuple[str, Any, Any]


def put_beside(fitted: Payload, replayed: Payload, searched: Location | None) -> list[Notice]:
    """Both answer the same request. `searched` is the number that it seeks, if it seeks one."""
    if "points" in fitted:
        return _for_points(fitted["points"], replayed["points"], searched)
    if searched:
        fitted["replay_value"] = replayed["value"]
        return _of_size(fitted["value"], replayed["value"], searched)
    fitted["replay"] = _figures(replayed)
    return _of_figures(fitted, replayed)


def unmet_by_replay() -> Notice:
    detail = "On the measured traffic itself no value meets the bound. Do not rely on this one."
    return Notice("below_replay", detail)


def _for_points(
    fitted: list[Payload], replayed: list[Payload], searched: Location | None
) -> list[Notice]:
    warned = 0
    for point, other in zip(fitted, replayed, strict=True):
        if "error" in point:
            continue
        if "error" in other:
            found = [unmet_by_replay()] * (other["error"]["code"] == "target_unreachable")
        else:
            point["replay"] = _figures(other)
            is_sized = searched and other.get("found") is not None
            found = (
                _of_size(point["found"], other["found"], searched or ())
                if is_sized
                else _of_figures(point, other)
            )
        point["warnings"] = [*notices(found), *point.get("warnings", ())]
        warned += bool(found)
    detail = f"At {warned} of the values the fit is more hopeful than the measured traffic itself."
    return [Notice("below_replay", f"{detail} See replay there.")] if warned else []


def _figures(answer: Payload) -> Payload:
    """The fields of `schemas.results.ReplayFigures`."""
    figures: Payload = {
        name: answer[name] for name in ("measures", "achieved", "found", "mean") if name in answer
    }
    figures["quantiles"] = [
        each.get("level", each.get("time")) for each in answer.get("quantiles", ())
    ]
    figures["part_means"] = [part["mean"] for name in _PARTS for part in answer.get(name) or ()]
    figures["elasticities"] = [each["elasticity"] for each in answer.get("elasticities", ())]
    curves = answer.get("curves")
    return figures | {"ccdf": curves.ccdf if curves else answer.get("ccdf", [])}


def _of_size(size: float, needed: float, searched: Location) -> list[Notice]:
    is_load = any(step in _LOADS for step in searched)
    if (needed >= _LEAST_SIZE * size) if is_load else (size >= _LEAST_SIZE * needed):
        return []
    detail = (
        f"The fitted source allows {size:.4g}, and the measured traffic itself only {needed:.4g}."
        if is_load
        else f"The fitted source needs only {size / needed:.0%} of what the measured traffic does."
    )
    return [Notice("below_replay", f"{detail} Size for the replay's value.")]


def _of_figures(fitted: Payload, replayed: Payload) -> list[Notice]:
    pairs = [pair for pair in _pairs(fitted, replayed) if None not in pair]
    hopeful = {
        name: (own, other)
        for name, own, other in pairs[::-1]
        if _MOST_HOPEFUL * own < other < np.inf
    }
    if not hopeful:
        return []
    shown = (f"{name} is {own:.3g} against {other:.3g}" for name, (own, other) in hopeful.items())
    detail = (
        f"The fit is more hopeful than the measured traffic: {'; '.join([*shown][::-1][:3])}. "
        'Rely on the replay, which "method": "replay" gives in full.'
    )
    return [Notice("below_replay", detail)]


def _pairs(fitted: Payload, replayed: Payload) -> Iterator[Pair]:
    own, other = _figures(fitted), _figures(replayed)
    measures = [
        x if isinstance(x, dict) else vars(x)
        for each in (own, other)
        if (x := each.get("measures"))
    ]
    is_backlog = len(measures) < 2 or bool(measures[1].get("mean_delay"))
    for name in (*_HARMS, *_HARMS_OF_A_BACKLOG * is_backlog) if len(measures) == 2 else ():
        yield MEASURES[name].title.lower(), measures[0].get(name), measures[1].get(name)
    yield "the measure", own.get("achieved"), other.get("achieved")
    yield "the mean delay", own.get("mean"), other.get("mean")
    lists = {
        "part_means": "the mean of a class or link",
        "quantiles": "a quantile",
        "ccdf": "a tail",
    }
    for field, name in lists.items() if is_backlog else ():
        yield from ((name, a, b) for a, b in zip(own[field], other[field], strict=False))
