"""The table of warnings is complete, and the codes that no other test raises."""

import re

from fluidq.schemas.warnings import WARNINGS
from tests.docs import reference
from tests.support.operations import ask
from tests.support.servers import ROOT


def text_of(*folders):
    return "\n".join(file.read_text() for name in folders for file in (ROOT / name).rglob("*.py"))


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def test_the_table_has_just_the_codes_of_the_source():
    source = text_of("solver", "service")
    assert set(re.findall(r'Notice\(\s*"(\w+)"', source)) <= WARNINGS.keys()
    assert [code for code in WARNINGS if f'"{code}"' not in source] == []


def test_every_code_is_named_by_a_test():
    tests = text_of("tests")
    assert [code for code in WARNINGS if f'"{code}"' not in tests] == []


def test_the_manual_has_the_present_tables():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.text(), "run `make openapi`"


def test_what_the_large_route_leaves_out_is_said():
    link = {"type": "multiplexer", "sources": [{"count": 60, "peak_rate": 1, "on": 1, "off": 2}]}
    request = {
        "model": link | {"capacity": 25},
        "coefficients": True,
        "curves": {"per_state": True},
    }
    assert codes(ask("solve", request, max_states=50)) == {"coefficients_omitted", "states_omitted"}


def test_coefficients_beyond_the_tolerance_are_warned_of_only_where_they_are_given(monkeypatch):
    monkeypatch.setattr("fluidq.solver.stationary.solution.WARNED_ERROR", 0.0)
    model = {"generator": [[-1.1, 1.1], [3.7, -3.7]], "rates": [-1.3, 0.9], "variances": 0.3}
    assert codes(ask("solve", {"model": model})) == {"imprecise_coefficients"}
    assert codes(ask("solve", {"model": model, "coefficients": False})) == set()
