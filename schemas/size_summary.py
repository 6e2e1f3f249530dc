"""A sizing's response in words, as the command, the report and the library show it."""

from typing import Any

from fluidq.schemas.readable import readable_in
from fluidq.schemas.units import AMOUNT, RATE, TIME, Dimension

Json = dict[str, Any]
Row = tuple[str, str]

_PARTS = {
    "measured": "The trace needed",
    "bursts": "Bursts add",
    "growth": "Growth adds",
    "model": "The fitted source adds",
    "margin": "The margin adds",
}


def size_text(answer: Json, value: float, *, up: bool = True) -> str:
    return _text(answer, value, RATE if answer["sought"] == "capacity" else AMOUNT, up=up)


def summary_rows(answer: Json) -> list[Row]:
    """The size to order comes first."""
    order, confidence = size_text(answer, answer["value"]), answer["confidence"]
    if answer["sought"] == "buffer" and answer["value"]:
        order += f" ({_text(answer, answer['drain_time'], TIME)})"
    sure = f"with a margin for {100 * confidence:g}% confidence" if confidence else "with no margin"
    rows = [(answer["sought"].title(), f"{order}, {sure}")]
    for name, label, meaning in (
        ("step", "On offer", "the least that is enough"),
        ("replay_value", "By replay", "for exactly the measured traffic"),
        ("model_value", "By model", "for a random source fitted to it"),
    ):
        if answer[name] is not None:
            added = [part for part in ("bursts", "growth") if answer["parts"][part]]
            meaning += f" with its {' and '.join(added)}" * bool(added and name == "replay_value")
            rows.append((label, f"{size_text(answer, answer[name])}, {meaning}"))
    if (tested := answer["backtest"]) and tested["trials"]:
        rows.append(("Backtest", f"held in {tested['held']} of {tested['trials']} later parts"))
    if answer["current"]:
        rows.append(("In place", current_text(answer)))
    if trend := answer["trend"]:
        ends = f"{trend['low']:+.0%} to {trend['high']:+.0%}"
        rows.append(("Trend", f"{trend['growth']:+.0%} a year ({ends}), not applied"))
    rows += [
        (f"{n.title()} rate", _text(answer, answer[f"{n}_rate"], RATE)) for n in ("mean", "peak")
    ]
    return [*rows, ("Read as", _reading(answer))] if answer["trace"] else rows


def current_text(answer: Json) -> str:
    current = answer["current"]
    verdict = "meets the target" if current["meets"] else "misses the target"
    size = size_text(answer, current["value"], up=False)
    text = f"{size}, loses {current['loss_ratio']:.3g} and {verdict}"
    if current["runs_out"]:
        return f"{text}; runs out in {_text(answer, current['runs_out'], TIME)}"
    return text if current["runs_out"] is None else f"{text}; below the size to order"


def parts_rows(answer: Json) -> list[Row]:
    parts = answer["parts"]
    shown = (name for name in _PARTS if parts[name] or name == "measured")
    return [(_PARTS[name], size_text(answer, parts[name], up=False)) for name in shown]


def losses_rows(answer: Json, *, of_current: bool = False) -> list[Row]:
    """The worst hour and day, and then the episodes."""
    losses = (answer["current"] if of_current else answer) or {}
    named = [("Worst hour", losses.get("worst_hour")), ("Worst day", losses.get("worst_day"))]
    named += [(f"Episode {k}", each) for k, each in enumerate(losses.get("episodes", ()), 1)]
    return [(name, _episode(answer, each)) for name, each in named if each]


def rank_rows(ranking: Json) -> list[list[str]]:
    """A row for each link, after a row of headings. Empty columns are left out."""
    rows = [
        ["Link", "To order", "On offer", "In place", "Load", "Loss today", "Runs out", "Warnings"]
    ]
    for link in ranking["links"]:
        if "error" in link:
            rows.append([link["name"], *[""] * 6, link["error"]["code"]])
            continue
        current = link["current"] or {}
        sizes = (link["value"], link["step"], current.get("value"))
        time = current.get("runs_out")
        rows.append(
            [
                link["name"],
                *("" if size is None else size_text(link, size) for size in sizes),
                "" if link["load"] is None else f"{link['load']:.0%}",
                f"{current['loss_ratio']:.2g}" if current else "",
                "" if time is None else f"in {_text(link, time, TIME)}" if time else "now",
                " ".join(warning["code"] for warning in link["warnings"]),
            ]
        )
    kept = [k for k in range(len(rows[0])) if any(row[k] for row in rows[1:])]
    return [[row[k] for k in kept] for row in rows]


def _episode(answer: Json, episode: Json) -> str:
    start, duration = (_text(answer, episode[name], TIME) for name in ("start", "duration"))
    lost = _text(answer, episode["lost"], AMOUNT)
    share = episode["loss_ratio"]
    return f"from {episode['time'] or start} for {duration}: loses {lost}, a share of {share:.3g}"


def _reading(answer: Json) -> str:
    read = answer["trace"]
    samples = f"{read['samples']:,} samples of {_text(answer, read['interval'], TIME)}"
    column, unit = (read["reading"].get(name) for name in ("column", "unit"))
    parts = [read["format"], samples, f"kind {read['kind']}"]
    return ", ".join(parts + [f"unit {unit}"] * bool(unit) + [f'column "{column}"'] * bool(column))


def _text(answer: Json, value: float, dimension: Dimension, *, up: bool = False) -> str:
    units = answer["units"] or {}
    return readable_in(value, dimension, units.get("amount"), units.get("time"), up=up)
