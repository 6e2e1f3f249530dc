"""`fluidq size`: from a trace to the capacity or the buffer that meets a loss."""

from argparse import Namespace
from typing import Any

import orjson

from fluidq.schemas.problem import ProblemError
from fluidq.schemas.traces import file_fields
from fluidq.schemas.units import AMOUNT, RATE, TIME
from fluidq.service.cli.asking import ask, read_file, reporting_problems
from fluidq.service.cli.readable import readable
from fluidq.service.cli.reporting import CommandError, Exit, printable, say
from fluidq.service.cli.trace_flags import flag_at, query_of

Json = dict[str, Any]

# With this a plain interval is in seconds, and a time may size a trace that has no unit.
_UNITS = {"time": "s"}


def size_link(options: Namespace) -> Exit:
    trace = file_fields(read_file(options.file)) | dict(query_of(options))
    sought = "buffer" if options.buffer is None else "capacity"
    with reporting_problems(lambda at: _flag_at(at, options.file)):
        read = _ask("trace", {"trace": trace}, options)
        request = {"model": _link(trace, read, options), "vary": f"/{sought}"}
        request |= {"measure": "loss_ratio", "at_most": options.loss}
        sized = _sized(request, read, options)
    answer = {
        sought: sized["value"],
        f"replay_{sought}": sized["replay_value"],
        "loss_ratio": sized["achieved"],
        "mean_rate": options.count * read["mean_rate"],
        "peak_rate": options.count * read["peak_rate"],
        "units": sized["units"],
        "warnings": sized["warnings"],
    }
    if options.format == "json":
        print(orjson.dumps(answer).decode(), flush=True)
    else:
        rows = [*_figures(answer, sought, options), ("Read as", _reading(read))]
        print(*(printable(f"{name:11}{text}") for name, text in rows), sep="\n", flush=True)
    for warning in sized["warnings"]:
        say(f"warning: {warning['detail']}")
    return Exit.OK


def _ask(operation: str, request: Json, options: Namespace) -> Json:
    return dict(
        orjson.loads(ask(operation, orjson.dumps(request | {"units": _UNITS}), options.url))
    )


def _sized(request: Json, read: Json, options: Namespace) -> Json:
    try:
        sized = _ask("dimension", request, options)
    except ProblemError as error:
        if not (options.capacity and error.problem.best):
            raise
        mean = readable(options.count * read["mean_rate"], RATE, _base(read))
        raise CommandError(
            Exit.NO_ANSWER,
            f"No buffer is large enough: {options.capacity} loses at least "
            f"{error.problem.best.achieved:.3g} of a mean rate of {mean}. Raise the capacity.",
        ) from None
    warnings = [each for each in sized["warnings"] if each["code"] != "bound_not_binding"]
    if options.capacity and not sized["achieved"] and warnings != sized["warnings"]:
        sized["value"] = 0.0  # The link carries every peak, so the search never left its start.
    return sized | {"warnings": warnings}


def _flag_at(pointer: str, file: str) -> str:
    return "--loss" if pointer == "/at_most" else flag_at(pointer, file)


def _link(trace: Json, read: Json, options: Namespace) -> Json:
    """The figure that is sought holds the value at which its search starts."""
    if not (mean := options.count * read["mean_rate"]):
        raise CommandError(Exit.NO_ANSWER, "Every value of the trace is 0. Check its column.")
    name, dimension = ("capacity", RATE) if options.buffer is None else ("buffer", AMOUNT)
    given = getattr(options, name)
    if read["units"]["amount"] and _is_plain(given):
        example = readable(mean * (dimension == RATE or read["interval"]), dimension, _base(read))
        detail = f'--{name}: The trace has a unit, so give this one too, such as "{example}".'
        raise CommandError(Exit.BAD_INPUT, detail)
    start = {"capacity": (mean + options.count * read["peak_rate"]) / 2}
    start["buffer"] = mean * read["interval"]
    sources = [{"trace": trace, "count": options.count}]
    return {"type": "multiplexer", "sources": sources, **start, name: given}


def _is_plain(text: str) -> bool:
    try:
        return 0 < float(text) < float("inf")
    except ValueError:
        return False


def _base(answer: Json) -> str | None:
    base: str | None = answer["units"]["amount"]
    return base


def _figures(answer: Json, sought: str, options: Namespace) -> list[tuple[str, str]]:
    dimension, base = (RATE if sought == "capacity" else AMOUNT), _base(answer)
    given = f"a buffer of {options.buffer}" if options.buffer else f"a link of {options.capacity}"
    shown = readable(answer[sought], dimension, base, up=True)
    rows = [(sought.title(), f"{shown}, for a loss of {options.loss:g} with {given}")]
    if (replayed := answer[f"replay_{sought}"]) is not None:
        shown = readable(replayed, dimension, base, up=True)
        rows.append(("By replay", f"{shown}, for exactly the traffic that was measured"))
    rates = {"Mean rate": answer["mean_rate"], "Peak rate": answer["peak_rate"]}
    return rows + [(name, readable(rate, RATE, base)) for name, rate in rates.items()]


def _reading(read: Json) -> str:
    column, unit = (read["reading"].get(name) for name in ("column", "unit"))
    step = readable(read["interval"], TIME, None)
    parts = [read["format"], f"{read['samples']:,} samples of {step}", f"kind {read['kind']}"]
    return ", ".join(parts + [f"unit {unit}"] * bool(unit) + [f'column "{column}"'] * bool(column))
