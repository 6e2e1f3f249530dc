"""/v1/rank: a sizing for each of many links, worst first."""

from collections.abc import Iterator

from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import Location, Problem, ProblemError, pointer, quoted
from fluidq.schemas.sizing import RankRequest, SizeRequest, SizingFields
from fluidq.schemas.traces import Trace
from fluidq.schemas.wording import suggest
from fluidq.service.operations import size
from fluidq.service.operations.handler import Handler, Parts
from fluidq.service.operations.sizing.order import Order
from fluidq.service.stages.context import Context
from fluidq.service.stages.measured_trace import read_samples, read_series, time_unit_of
from fluidq.service.stages.pipeline import staged
from fluidq.service.traces import Samples
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.service.wire.writing import checked
from fluidq.solver import Notice

# The links are not counted until the file is read, so a part is a span of these shares of them.
_SHARES = 1000
# A shorter export is sized in less time than it takes to hand it to other processes.
_LEAST_BYTES = 500_000

Link = tuple[str, Trace, Location, Samples | ProblemError]


def run(request: RankRequest, context: Context) -> Payload:
    links = sorted(context.part_results or _sized(request, context, range(_SHARES)), key=_place)
    _refuse_shared_fault(links)
    units = {
        None if not (own := each["units"]) else tuple(own.items())
        for each in links
        if "value" in each
    }
    shared = dict(only) if len(units) == 1 and (only := units.pop()) else None
    return {
        "links": links,
        "units": shared,
        "warnings": notices(_warnings(request, links), root=()),
    }


def rows(request: RankRequest, context: Context) -> Rows:
    figures = ("value", "unit", "load", "step", "replay_value", "mean_rate", "peak_rate")
    of_current = {
        "current": "value",
        "meets": "meets",
        "loss_ratio": "loss_ratio",
        "runs_out": "runs_out",
    }
    yield ["name", *figures, *of_current, "amount_unit", "time_unit", "warnings", "error", "detail"]
    for link in run(request, context)["links"]:
        current, units, error = (link.get(name) or {} for name in ("current", "units", "error"))
        cells = [*map(link.get, figures), *map(current.get, of_current.values())]
        yield [
            link["name"],
            *(str(cell).lower() if isinstance(cell, bool) else cell for cell in cells),
            *map(units.get, ("amount", "time")),
            " ".join(warning["code"] for warning in link.get("warnings", ())),
            *map(error.get, ("code", "detail")),
        ]


def _sized(request: RankRequest, context: Context, span: range) -> list[Payload]:
    limits, time_unit = context.limits, time_unit_of(request)
    shared: dict[Location, Samples] = {}
    if request.bursts:
        shared["bursts",] = read_samples(request.bursts, time_unit, limits, ("bursts",))
    links, results = _links(request, context, span), []
    for done, (name, trace, at, samples) in enumerate(links):
        context.progress(done / len(links))
        try:
            if isinstance(samples, ProblemError):
                raise samples
            results.append(_one(request, name, trace, {("trace",): samples} | shared, context))
        except ProblemError as error:
            results.append({"name": name, "error": error.problem.model_dump()})
        for fault in (
            *results[-1].get("warnings", ()),
            *results[-1].get("error", {}).get("errors", ()),
        ):
            if (fault["pointer"] or "").split("/")[1:2] == ["trace"]:
                fault["pointer"] = pointer(at) + fault["pointer"].removeprefix("/trace")
    return results


def _links(request: RankRequest, context: Context, span: range) -> list[Link]:
    limits, time_unit = context.limits, time_unit_of(request)

    def share(count: int) -> slice:
        limits.check("max_batch_requests", count, "links", "Rank them in groups", None)
        return slice(count * span.start // _SHARES, count * span.stop // _SHARES)

    if request.trace:
        found = read_series(request.trace, time_unit, limits, ("trace",), share)
        return [(name, request.trace, ("trace",), each) for name, each in found]
    links: list[Link] = []
    named = list((request.traces or {}).items())
    for name, trace in named[share(len(named))]:
        try:
            links.append(
                (name, trace, at := ("traces", name), read_samples(trace, time_unit, limits, at))
            )
        except ProblemError as error:
            links.append((name, trace, ("traces", name), error))
    return links


def _one(
    request: RankRequest, name: str, trace: Trace, read: dict[Location, Samples], context: Context
) -> Payload:
    """Each link passes through the stages alone, since its values may have a unit of their own."""
    current = request.current.get(name) if isinstance(request.current, dict) else request.current
    given = {field: getattr(request, field) for field in (*SizingFields.model_fields, "fit")}
    sizing = SizeRequest.model_construct(trace=trace, current=current, **given)
    sizing._needs_conversion = True
    with staged(OPERATIONS["size"], sizing, Context(context.limits), size.run, read) as plain:
        assert isinstance(plain.request, SizeRequest)
        answer: Payload = checked(plain.answer(size.sized(Order(plain.request, plain.context))))
    in_place = answer["current"] and answer["current"]["value"]
    return {"name": name, "load": answer["value"] / in_place if in_place else None, **answer}


def _place(link: Payload) -> tuple[int, float]:
    if "error" in link:
        return 3, 0.0
    if link["load"] is not None:
        return 1, -link["load"]
    # Against a buffer of 0 that is in place, any need is the worst.
    return 0 if link["current"] and link["value"] else 2, -link["value"]


def _refuse_shared_fault(links: list[Payload]) -> None:
    """A question that every link has, such as the kind of its values, is the request's."""
    faults = [
        [each["pointer"] for each in link.get("error", {}).get("errors", ())] for link in links
    ]
    if faults and faults[0] and all(each == faults[0] for each in faults):
        raise ProblemError(Problem.model_validate(links[0]["error"]))


def _warnings(request: RankRequest, links: list[Payload]) -> Iterator[Notice]:
    names = {link["name"] for link in links}
    if isinstance(request.current, dict) and (
        unknown := [n for n in request.current if n not in names]
    ):
        detail = f"{len(unknown)} of these names match no link, such as {quoted(unknown[0])}."
        yield Notice("unused_field", f"{detail} {suggest(unknown[0], sorted(names))}", ("current",))


def _spans(request: RankRequest, _context: Context, most: int) -> list[range]:
    """Each part of one export parses all of it, so there are no more of those than processes."""
    traces = [request.trace] if request.trace else [*(request.traces or {}).values()]
    size = sum(len(each.text or each.file or "") + 8 * len(each.values or ()) for each in traces)
    count = max(most // 3, 2) if request.trace else min(most, len(traces))
    if count < 2 or (size < _LEAST_BYTES and not request.fit):
        return []
    return [range(_SHARES * k // count, _SHARES * (k + 1) // count) for k in range(count)]


_ROWS = (f"{60 * k},{(37 * k) % 50},{(11 * k) % 23 + 40}" for k in range(64))

HANDLER = Handler(
    description="A sizing for each series of one export, or for each of many traces, listed worst "
    "first. A link that cannot be read gets a problem of its own, and spoils no other. As CSV: a "
    "row for each link.",
    run=run,
    rows=rows,
    parts=Parts(_spans, _sized),
    examples={
        "Two ports": {
            "trace": {"text": "\n".join(["time (s),east (Mbit/s),west (Mbit/s)", *_ROWS])},
            "buffer": "1 min",
            "loss_ratio": 0.02,
            "current": "50 Mbit/s",
        },
    },
)
