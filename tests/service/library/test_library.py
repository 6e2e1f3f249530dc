"""The operations as functions of `fluidq`."""

import json
import subprocess
import sys
from datetime import timedelta

import matplotlib
import numpy as np
import pandas as pd
import pytest

import fluidq
from fluidq.schemas.operations import OPERATIONS
from fluidq.service.cli import main
from fluidq.service.operations import handler_of
from fluidq.solver import Solution, UnstableModelError
from fluidq.solver.systems import Erlang, Multiplexer, OnOff

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore::fluidq.FluidWarning")

ON_OFF = {"generator": [[-1, 1], [3, -3]], "rates": [-1, 1]}
# Bursts of 10 for 2 s in every 10 s: a buffer of 3 loses 5% at a capacity of 8.
RATES = np.array(([10.0] * 2 + [0.0] * 8) * 32)
SIZING = {"buffer": "3 Mbit", "loss_ratio": 0.05, "fit": False}


def example(operation):
    return next(iter(handler_of(operation).examples.values()))


def call(operation):
    return getattr(fluidq, operation.identifier)(**example(operation))


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_the_library_the_command_and_http_give_one_answer(operation, client, tmp_path, capsys):
    reply = client.post(operation.path, json=example(operation))
    assert reply.status_code == 200
    (file := tmp_path / "request.json").write_text(json.dumps(example(operation)))
    assert main([operation.name, str(file), "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out) == reply.json()
    assert call(operation) == operation.response.model_validate_json(reply.content)


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_a_result_shows_itself(operation):
    answer = call(operation)
    assert repr(answer).startswith(type(answer).__name__)
    assert len(repr(answer)) < 250
    assert not answer.to_pandas().empty
    if operation.name not in ("validate", "dimension", "batch", "first-return"):
        axes = answer.plot()
        assert axes.has_data()
        matplotlib.pyplot.close(axes.figure)


def test_a_table_and_a_plot_hold_the_curve():
    answer = fluidq.solve(ON_OFF, curves={"levels": np.array([1.0, 2.0])})
    tail = pytest.approx(0.5 * np.exp([-2, -4]))
    assert answer.to_pandas()["ccdf"].tolist() == tail
    assert answer.plot().lines[0].get_ydata() == tail


def test_a_fluid_model_alone_gives_the_solvers_own_result():
    model = fluidq.FluidModel(**ON_OFF)
    assert isinstance(fluidq.solve(model), Solution)
    assert fluidq.solve(model, quantiles=[0.5]).measures.mean == pytest.approx(0.25)


def test_the_solvers_named_models_are_taken_too():
    link = Multiplexer([OnOff(2, Erlang(1, 2), 3, count=2)], 1.5)
    assert fluidq.solve(link).measures.mean == pytest.approx(link.solve().measures.mean)


def test_a_large_model_takes_the_large_route():
    calls = {"count": 100_000, "peak_rate": "64 kbit/s", "on": "1 s", "off": "1 s"}
    link = {"type": "multiplexer", "sources": [calls], "capacity": "3.22 Gbit/s"}
    assert fluidq.solve(link, curves=None).measures.offered_rate == pytest.approx(3.2e9)


def test_a_trace_is_a_path_a_dict_an_array_or_a_series(tmp_path):
    series = pd.Series(RATES, pd.date_range("2025-03-17", periods=len(RATES), freq="s"))
    series.rename("load (Mbit/s)").to_csv(path := tmp_path / "uplink.csv", index_label="time")
    said = {"unit": "Mbit/s", "interval": timedelta(seconds=1)}
    answers = [
        fluidq.size(path, **SIZING),
        fluidq.size(str(path), **SIZING),
        fluidq.size(series, unit="Mbit/s", **SIZING),
        fluidq.size(RATES, **said, **SIZING),
        fluidq.size({"values": RATES, **said}, **SIZING),
    ]
    assert [answer.value for answer in answers] == pytest.approx([8e6] * 5)
    link = {"type": "multiplexer", "sources": [{"trace": path, "states": 2}], "capacity": "9 Mbps"}
    assert fluidq.solve(link).measures.offered_rate == pytest.approx(2e6)


def test_warnings_are_raised_at_the_callers_line():
    with pytest.warns(fluidq.FluidWarning, match="diagonal_adjusted") as caught:
        fluidq.solve({"generator": [[-1.001, 1], [3, -3]], "rates": [-1, 1]})
    assert (caught[0].filename, caught[0].message.code) == (__file__, "diagonal_adjusted")


@pytest.mark.parametrize(
    "ask",
    [
        lambda: fluidq.solve(None),
        lambda: fluidq.solve("a model"),
        lambda: fluidq.solve(object()),
        lambda: fluidq.solve(ON_OFF | {"rates": [-1, np.nan]}),
        lambda: fluidq.solve(ON_OFF, quantile=0.5),
        lambda: fluidq.sweep(ON_OFF, vary="/buffer", values={1, 2}),
        lambda: fluidq.batch([], units=3),
        lambda: fluidq.size("no such file.csv", **SIZING),
        lambda: fluidq.size(None, **SIZING),
        lambda: fluidq.size(pd.DataFrame(), **SIZING),
        lambda: fluidq.size(RATES),
    ],
)
def test_bad_input_raises_only_a_fluid_error(ask):
    with pytest.raises(fluidq.FluidError):
        ask()


def test_an_error_has_its_class_its_field_and_its_problem():
    with pytest.raises(UnstableModelError):
        fluidq.solve(ON_OFF | {"rates": [-1, 4]})
    with pytest.raises(fluidq.FluidError) as caught:
        fluidq.trace(RATES, interval=1)
    assert caught.value.path == ("trace", "kind")
    assert "counter" in caught.value.problem.choices


@pytest.mark.parametrize(
    ("package", "method"), [("pandas", "to_pandas"), ("matplotlib.pyplot", "plot")]
)
def test_a_missing_extra_is_named(package, method, monkeypatch):
    answer = fluidq.solve(ON_OFF)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"needs {package.partition('.')[0]}"):
        getattr(answer, method)()


def test_imports_stay_light():
    program = f"""
import sys, fluidq
def loaded(*names): return [name for name in names if name in sys.modules]
print(loaded("numpy", "pydantic"), fluidq.__version__[0].isdigit())
fluidq.solve(fluidq.FluidModel(**{ON_OFF}))
print(loaded("pydantic"))
fluidq.solve({ON_OFF})
print(loaded("httpx", "fastapi", "celery", "redis", "pandas", "matplotlib"))
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert printed.stdout.splitlines() == ["[] True", "[]", "[]"], printed.stderr
