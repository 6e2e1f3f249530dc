"""Responses in a notebook: a short line, a pandas table and a plot. Both libraries are optional."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from pydantic import BaseModel

from fluidq.schemas.measures import DIMENSIONS
from fluidq.schemas.units import AMOUNT, RATE, TIME

_MOST_FIGURES = 6
_HEADLINE_MEASURES = ("loss_ratio", "unmet_ratio", "mean", "mean_delay", "prob_empty")
_DIMENSIONS = DIMENSIONS | {"levels": AMOUNT, "buffer": AMOUNT, "times": TIME, "starts": TIME}
_DIMENSIONS |= dict.fromkeys(["capacity", "rates", "replay_capacity"], RATE)


@dataclass(frozen=True)
class View:
    """A response's table is its `field`: a list of rows, or an object of columns; "" is itself.

    Its plot has `x` across and, of the `ys`, the first that it holds or else all of them.
    """

    field: str
    x: str = ""
    ys: tuple[str, ...] = ()
    logarithmic: str = ""
    all_ys: bool = False


_SWEPT = ("found", "achieved", "unmet_ratio", "loss_ratio", "mean")
_VIEWS = {
    "SolveResponse": (View("curves", "levels", ("ccdf",), "y"), View("measures")),
    "DimensionResponse": (View("measures"),),
    "SweepResponse": (View("points", "value", _SWEPT, "y"),),
    "SensitivityResponse": (View("elasticities", "vary", ("elasticity",)),),
    "BatchResponse": (View("results"),),
    "DelayResponse": (View("", "times", ("ccdf",), "y"), View("quantiles")),
    "PassageResponse": (View("", "times", ("cdf",)),),
    "FirstReturnResponse": (View("Psi"),),
    "TransientResponse": (View("points", "time", ("mean",)),),
    "OutputResponse": (View("rates", "rate", ("probability",)),),
    "TraceResponse": (View("series", "times", ("rates", "peaks"), all_ys=True),),
    "ReplayResponse": (View("episodes", "start", ("lost",)), View("measures")),
    "FitResponse": (View("checks", "buffer", ("replay_capacity", "model_capacity"), "x", True),),
    "SizeResponse": (View("curve", "buffer", ("capacity",), "x"), View("parts")),
    "RankResponse": (View("links", "name", ("load", "value")),),
}


def summary(response: BaseModel) -> str:
    """Its first few figures, the length of its table, and the codes of its warnings."""
    fields = dict(response)
    figures = {name: fields.get(name) for name in ("value", "unit")} | fields
    if measures := fields.get("measures"):
        figures |= {name: getattr(measures, name, None) for name in _HEADLINE_MEASURES}
    shown = [
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in figures.items()
        if isinstance(value, int | float) or (isinstance(value, str) and len(value) < 24)
    ][:_MOST_FIGURES]
    tables = (view.field for view in _VIEWS.get(type(response).__name__, ()))
    shown += [f"{n}=[{len(fields[n])} rows]" for n in tables if isinstance(fields.get(n), list)][:1]
    if codes := list(dict.fromkeys(each.code for each in fields.get("warnings", ()))):
        shown.append(f"warnings={codes}")
    return f"{type(response).__name__}({', '.join(shown)})"


def to_pandas(response: BaseModel) -> Any:
    return _optional("pandas", "pandas").DataFrame(_columns(response)[1])


def plot(response: BaseModel, axes: Any) -> Any:
    pyplot = _optional("matplotlib.pyplot", "plot")
    view, columns = _columns(response)
    ys = [y for y in view.ys if any(value is not None for value in columns.get(y, ()))]
    if not ys:
        raise ValueError("This answer holds no curve. Ask for curves, times or more values.")
    axes, xs = axes or pyplot.subplots()[1], columns[view.x]
    # The values of a sweep over several axes are lists.
    xs = [str(x) if isinstance(x, list) else x for x in xs]
    for y in ys if view.all_ys else ys[:1]:
        values = [float("nan") if value is None else value for value in columns[y]]
        if isinstance(xs[0], str):
            axes.bar([x.replace("$", r"\$") for x in xs], values, label=y)
        else:
            is_ordered = None not in xs and xs == sorted(xs)
            axes.plot(xs, values, ("-" if is_ordered else "") + "." * (len(xs) < 50), label=y)
    if view.logarithmic == "x":
        axes.set_xscale("log", nonpositive="mask")
    elif view.logarithmic and any(value and value > 0 for value in columns[ys[0]]):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel=_label(response, view.x), ylabel=_label(response, ys[0]))
    if view.all_ys:
        axes.legend()
    return axes


def _columns(response: BaseModel) -> tuple[View, dict[Any, list[Any]]]:
    """Of the first of its views that is not empty; else of its own single figures."""
    fields = response.model_dump()
    for view in _VIEWS.get(type(response).__name__, ()):
        table = fields[view.field] if view.field else fields
        if isinstance(table, dict) and view.x:
            count = len(table[view.x])
            columns = {k: v for k, v in table.items() if isinstance(v, list) and len(v) == count}
            if count:
                return view, {k: v for k, v in columns.items() if not isinstance(v[0], dict | str)}
        elif table:
            return view, _by_column(table if isinstance(table, list) else [table])
    return View(""), _by_column([fields])


def _by_column(rows: list[Any]) -> dict[Any, list[Any]]:
    flat: list[Any] = [dict(enumerate(x)) if isinstance(x, list) else _flat(x) for x in rows]
    names = dict.fromkeys(name for row in flat for name, value in row.items() if value is not None)
    return {name: [row.get(name) for row in flat] for name in names}


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """Measures keep their own names, other objects lend theirs, and long lists are left out."""
    cells = {}
    for name, value in row.items():
        if name == "warnings":
            cells[name] = " ".join(each["code"] for each in value) or None
        elif name == "error" and isinstance(value, dict):
            cells[name] = value["detail"]
        elif name in ("measures", "current", "parts", "backtest") and value:
            prefix = "" if name == "measures" else f"{name}_"
            cells |= {prefix + key: cell for key, cell in _flat(value).items()}
        elif name in ("value", "ccdf") or not isinstance(value, dict | list):
            cells[name] = value
    return cells


def _label(response: Any, name: str) -> str:
    units, dimension = response.units, _DIMENSIONS.get(name)
    unit = dimension.label(units.amount, units.time) if units and dimension else None
    unit = getattr(response, "unit", None) if name == "value" else unit
    return f"{name} ({unit})" if unit else name


def _optional(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        detail = f'This needs {package}. Install it, or fluidq with its extra "{extra}".'
        raise ImportError(detail, name=package) from error
