"""Chooses between the replay and the fit for a model with traces, and says what each rests on."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fluidq.schemas.canonical import digest
from fluidq.schemas.measures import MEASURES
from fluidq.schemas.models import AnyModel, ModelRequest, StationaryRequest
from fluidq.schemas.named_sources import ConstantSource
from fluidq.schemas.planning import figure_of
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.request_tree import found_at, replaced_at
from fluidq.schemas.solve import SolveRequest
from fluidq.schemas.validate import ValidateRequest
from fluidq.service.stages.context import Context
from fluidq.service.stages.fitted_sources import FittedSources
from fluidq.service.stages.question import Question
from fluidq.service.stages.replay_check import put_beside, unmet_by_replay
from fluidq.service.stages.replayed_sources import NoReplayError, ReplayedSources
from fluidq.service.stages.trace_warnings import beyond_trace, coarse_samples, unchecked_fit
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.failures import as_problems
from fluidq.service.wire.payload import Payload
from fluidq.solver import Notice

Run = Callable[[Any, Context], Payload]


def _is_replayed_by_default(model: AnyModel) -> bool:
    has_no_fit = model.type == "weighted_sharing" and len(model.classes) > 2
    return has_no_fit or model.type in ("store", "policer")


class ModelTraces:
    """`context` is the one to answer in. Beside a fit, `run` answers the request by replay too."""

    def __init__(self, request: ModelRequest, context: Context, run: Run) -> None:
        self._question = question = Question(request, context.part(0, 0.5))
        self._fitted: FittedSources | None = None
        self._beside: Payload | None = None
        self._notes: list[Notice] = []
        self._replayed = replayed = self._replayed_sources(
            method := getattr(request, "method", "fit")
        )
        if replayed and (
            method == "replay" or (method == "auto" and _is_replayed_by_default(request.model))
        ):
            self.context = replace(context, sources=replayed.system)
            return
        if replayed and not isinstance(request, ValidateRequest):
            self._run_beside(run, replace(context.silent(), sources=replayed.system))
        # A search is fitted where the replay ends, so that its answer does not hang on its start.
        found = self._beside and self._beside.get("value")
        reference = question.model_at(found) if found is not None else request.model
        self._fitted = FittedSources(question, reference, replayed.clock if replayed else None)
        self.context = replace(context.part(0.5, 1), sources=self._fitted.system)

    @property
    def needs_comparing(self) -> bool:
        return self._beside is not None

    def complete(self, answer: Payload) -> list[Notice]:
        """Adds what the replay gives to an answer, and returns the warnings about its traces."""
        question, fitted = self._question, self._fitted
        traces = question.context.traces.values()
        found = [notice for each in traces for notice in each.warnings()]
        # A store, and a policer of whole events, hang on no bursts within a sample.
        kind = question.request.model.type
        if kind != "store" and (
            fitted or kind != "policer" or not all(t.samples.events for t in traces)
        ):
            coarsest = max(traces, key=lambda each: each.samples.interval)
            found += coarse_samples(coarsest, question.least_drain_time(answer.get("value")))
        clocks = [*fitted.clock_warnings()] if fitted else []
        if self._replayed and (not fitted or (self._beside and len(fitted.series) > 1)):
            clocks += self._replayed.clock.warnings("replayed")
        found += [*clocks, *(fitted.fit_warnings() if fitted else ()), *self._too_rare(answer)]
        if fitted and answer.get("by_source"):
            answer["by_source"] = fitted.share_losses(answer["by_source"])
        if self._replayed and (series := answer.get("series")):
            series |= self._replayed.clock.placed(series["starts"])
        if self._beside is not None:
            found += put_beside(answer, self._beside, question.searched)
        return [*found, *self._notes]

    def hash(self, model: AnyModel) -> str:
        """Of a model in base units."""
        if self._fitted and not self._fitted.is_net:
            return self._fitted.hash(model)
        samples: list[object] = ["fit" if self._fitted else "replay"]
        for at, each in self._question.context.traces.items():
            trace, read, source = (
                each.in_units(UnitSystem()),
                each.samples,
                found_at(model, at[1:-1]),
            )
            arrays = [
                trace.rates,
                trace.lengths,
                read.starts,
                *(vars(read.events).values() if read.events else ()),
            ]
            samples += [
                read.origin,
                source.model_dump(exclude={"trace"}),
                *map(np.ndarray.tobytes, arrays),
            ]
            model = replaced_at(model, at[1:-1], ConstantSource(rate=0.0))
        return digest([model, *samples])

    def _replayed_sources(self, method: str) -> ReplayedSources | None:
        request = self._question.request
        try:
            replayed = ReplayedSources(self._question)
        except NoReplayError as error:
            if method == "replay":
                raise
            self._note_unchecked(error.what, ("model", *error.path))
            return None
        if not isinstance(request, StationaryRequest):
            self._note_unchecked("this question", ())
        return replayed

    def _note_unchecked(self, what: str, at: tuple[str | int, ...]) -> None:
        if not isinstance(self._question.request, ValidateRequest):
            self._notes.append(unchecked_fit(what, at))

    def _run_beside(self, run: Run, context: Context) -> None:
        request = self._question.request
        if not isinstance(request, StationaryRequest):
            return
        changes: dict[str, object] = {"method": "replay"}
        if isinstance(request, SolveRequest) and request.curves and request.curves.levels is None:
            changes["curves"] = None  # Each answer would choose levels of its own.
        try:
            with as_problems():
                self._beside = run(request.model_copy(update=changes), context)
        except ProblemError as error:
            if error.code == "target_unreachable":
                self._notes.append(unmet_by_replay())
                return
        points = self._beside.get("points") if self._beside else None
        if self._beside is None or (points and all("error" in point for point in points)):
            self._beside = None
            self._note_unchecked("this figure of this model", ())

    def _too_rare(self, answer: Payload) -> list[Notice]:
        """A bound that the request sets, or else a loss that the fit gives."""
        question, fitted = self._question, self._fitted
        names = ((figure_of(each.measure), each.at_most) for each in question.request.targets)
        shares = [
            bound for name, bound in names if bound and (name is None or MEASURES[name].is_share)
        ]
        if fitted and not question.request.targets and (measures := answer.get("measures")):
            shares = [
                x for name in ("loss_ratio", "unmet_ratio") if (x := getattr(measures, name, None))
            ]
        if not shares:
            return []
        if fitted:
            traces = [each.measured for each in fitted.series]
        else:
            assert self._replayed
            traces = [self._replayed.clock.as_trace(np.ones(len(self._replayed.clock.lengths)))]
        shortest = min(traces, key=lambda each: len(each.samples.rates))
        fewest, most = question.counts(shortest.at)
        is_sought = question.searched == (*shortest.at[1:-1], "count")
        copies = int(answer.get("value") or most) if is_sought else fewest
        return beyond_trace(shortest, min(shares), copies)
