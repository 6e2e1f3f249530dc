"""A sizing as one page of HTML that stands alone and prints well."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from fluidq.schemas.size_summary import losses_rows, parts_rows, summary_rows
from fluidq.schemas.sizing import SizeRequest
from fluidq.schemas.units import AMOUNT, RATE, TIME
from fluidq.schemas.warnings import WARNINGS
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.payload import Payload
from fluidq.service.wire.writing import checked
from fluidq.solver import VERSION
from fluidq.solver.arrays import Floats

_STYLE = """
body { font: 11pt/1.45 system-ui, sans-serif; color: #1b1f24; max-width: 46rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin: 0 } h2 { font-size: 1.05rem; margin: 1.6rem 0 .4rem }
section { break-inside: avoid } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .2rem .8rem .2rem 0;
  border-bottom: 1px solid #d8dde3 } th { font-weight: 600; width: 28% }
svg { width: 100%; font-size: 11px } text { fill: #49515b } .grid { stroke: #d8dde3 }
.line { fill: none; stroke: #1558b0; stroke-width: 1.5 } .peak { fill: none; stroke: #9db9de }
.loss { stroke: #c62828; fill: #c62828; opacity: .45 }
.size { stroke: #1b1f24; stroke-dasharray: 5 3 }
footer, small { color: #49515b; font-size: .85rem } footer { margin-top: 2rem }
@page { margin: 18mm } @media print { body { margin: 0; print-color-adjust: exact } }
"""
_LEFT, _RIGHT, _TOP, _BOTTOM = 90, 680, 10, 190


def report(request: SizeRequest, answer: Payload, units: UnitSystem) -> str:
    answer = checked(answer) | {"units": {"amount": units.amount, "time": units.time}}
    title, read = escape(request.report or "Sizing"), answer["trace"]
    asked = {"Loss target": f"{request.loss_ratio:g}"}
    for name, dimension in (("buffer", AMOUNT), ("capacity", RATE), ("horizon", TIME)):
        if (value := getattr(request, name)) is not None:
            time = units.drain_times.get((name,))
            asked[name.title()] = units.readable(time or value, TIME if time else dimension)
    asked |= {"Growth": f"{100 * request.growth:g}% a year"} if request.growth is not None else {}
    asked |= {"Copies": f"{request.count:,}, taken as independent"} if request.count > 1 else {}
    warnings = [(WARNINGS[each["code"]].title, each["detail"]) for each in answer["warnings"]]
    choices = [
        (name.replace("_", " ").capitalize(), text) for name, text in read["reading"].items()
    ]
    spans = [(name.title(), read[name]) for name in ("start", "end") if read.get(name)]
    sections = {
        "The size": _table(summary_rows(answer)),
        "What was asked": _table(asked.items()),
        "What it is made of": _table(parts_rows(answer)),
        "Warnings": _table(warnings) or "<p>None.</p>",
        "The trace": _trace_plot(answer, units),
        "When the replay loses": _table(losses_rows(answer)),
        "When the size in place loses": _table(losses_rows(answer, of_current=True)),
        "Capacity against buffer": _curve_plot(answer["curve"], units),
        "How the file was read": _table([*spans, *choices]),
    }
    body = "".join(
        f"<section><h2>{h}</h2>{html}</section>\n" for h, html in sections.items() if html
    )
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
        'style-src \'unsafe-inline\'"><meta name="viewport" content="width=device-width">'
        f"<title>{title}</title><style>{_STYLE}</style>\n<h1>{title}</h1>\n{body}"
        "<footer>The margin follows from how the need varied within the trace. Traffic can change "
        f"in ways that no trace foretells, so it is no guarantee. fluidq, solver {VERSION}."
        "</footer></html>\n"
    )


def _table(rows: Iterable[Sequence[str]]) -> str:
    lines = [f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in rows]
    return f"<table>{''.join(lines)}</table>" if lines else ""


class _Plot:
    """Linear axes from `first` to `last`, and from 0 to `top`."""

    def __init__(self, first: float, last: float, top: float, units: UnitSystem) -> None:
        self._first, self._span, self._top = first, (last - first) or 1.0, 1.05 * top
        self.parts: list[str] = []
        step = 10 ** np.floor(np.log10(top))
        step /= next(parts for parts in (1, 2, 5) if top * parts / step >= 3)
        for rate in np.arange(0, self._top, step):
            self.rule(rate, "grid")
            label, y = escape(units.readable(rate, RATE)), self.y(rate) + 4
            self.parts.append(f'<text x="{_LEFT - 6}" y="{y:.1f}" text-anchor="end">{label}</text>')

    def x(self, value: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (value - self._first) / self._span

    def y(self, value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * value / self._top

    def rule(self, value: float, style: str) -> None:
        self.parts.append(f'<path class="{style}" d="M{_LEFT} {self.y(value):.1f}H{_RIGHT}"/>')

    def line(self, xs: Floats, ys: Floats, style: str) -> None:
        points = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in zip(xs, ys, strict=True))
        self.parts.append(f'<polyline class="{style}" points="{points}"/>')

    def tick(self, value: float, label: str, anchor: str = "middle") -> None:
        place = f'x="{self.x(value):.1f}" y="{_BOTTOM + 16}" text-anchor="{anchor}"'
        self.parts.append(f"<text {place}>{escape(label)}</text>")

    def html(self, caption: str) -> str:
        svg = f'<svg viewBox="0 0 720 215" role="img" aria-label="{caption}">'
        return f"{svg}{''.join(self.parts)}</svg><small>{caption}</small>"


def _trace_plot(answer: Payload, units: UnitSystem) -> str:
    read, series = answer["trace"], answer["trace"]["series"]
    starts = np.array(series["starts"])
    end = float(starts[-1] + series["durations"][-1])
    is_link = answer["sought"] == "capacity" and answer["replay_value"] is not None
    plot = _Plot(0.0, end, max(read["peak_rate"], answer["value"] * is_link) or 1.0, units)
    for episode in answer["episodes"]:
        left = plot.x(episode["start"])
        width = plot.x(episode["start"] + episode["duration"]) - left
        place = f'x="{left:.1f}" y="{_TOP}" width="{width:.2f}" height="{_BOTTOM - _TOP}"'
        plot.parts.append(f'<rect class="loss" {place}/>')
    plot.line(starts, series["peaks"], "peak")
    plot.line(starts, series["rates"], "line")
    if is_link:
        plot.rule(answer["value"], "size")
    plot.tick(0.0, read["start"] or "0", "start")
    plot.tick(end, read["end"] or units.readable(end, TIME), "end")
    caption = "The mean rate (dark) and the peaks (light). Red marks the episodes of loss"
    return plot.html(caption + (", and the dashed line the size to order." if is_link else "."))


def _curve_plot(curve: list[Payload], units: UnitSystem) -> str:
    if len(points := [point for point in curve if point["buffer"]]) < 2:
        return ""
    places, rates = np.log([p["buffer"] for p in points]), np.array([p["capacity"] for p in points])
    plot = _Plot(places[0], places[-1], rates.max(), units)
    plot.line(places, rates, "line")
    labelled = -np.inf
    for place, point in zip(places, points, strict=True):
        if plot.x(place) - labelled > 64:
            plot.tick(place, units.readable(point["buffer"], AMOUNT))
            labelled = plot.x(place)
    return plot.html("The capacity that the replay needs with each buffer, before the margin.")
