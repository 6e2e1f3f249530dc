"""The client's keywords are the request's fields, and a misspelt one fails mypy."""

import inspect
import subprocess
import sys
from typing import get_args, get_type_hints

import pytest

from fluidq import Client
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.traces import Trace
from fluidq.service.operations import handler_of
from tests.support.servers import ROOT

PROGRAM = """\
import numpy as np
from fluidq import Client

client, model = Client(), {"generator": np.zeros((1, 1)), "rates": [-1]}
print(client.solve(model, quantiles=np.array([0.5]), curves={"levels": [1]}).measures.mean)
print(client.sweep.submit(model, vary="/buffer", values=range(3)).wait().points)
client.solve(model, quantile=[0.5])  # wrong
client.sweep.csv(model, vary="/buffer", value=[1])  # wrong
client.delay.submit(model, time=[1])  # wrong
client.solve(model, curves={"level": [1]})  # wrong
client.dimension(model, vary="/buffer", measure="mean", at_most=1).valu  # wrong
"""


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_a_row_of_the_table_agrees_with_its_handler_and_its_call(operation):
    assert operation.has_csv == (handler_of(operation).rows is not None)
    with Client() as client:
        make_request = getattr(client, operation.identifier)._request
    names = set(inspect.signature(make_request).parameters) - {"fields"}
    for keywords in get_args(get_type_hints(make_request).get("fields")):
        names |= get_type_hints(keywords).keys()
    if operation.takes_file:
        assert names >= Trace.model_fields.keys() - {"values", "text", "file"}
        names -= Trace.model_fields.keys()
    fields = operation.request.model_fields.items()
    assert {name.rstrip("_") for name in names} == {field.alias or name for name, field in fields}


def test_a_misspelt_keyword_fails_mypy(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--no-error-summary", program]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    faulted = {int(line.split(":")[1]) for line in report.splitlines() if ": error:" in line}
    assert faulted == {n for n, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}
