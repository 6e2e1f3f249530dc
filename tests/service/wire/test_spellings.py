"""Every example of every operation, as R and MATLAB would write it, gives the same answer."""

import pytest

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.operations import OPERATIONS
from tests.support.models import example_of
from tests.support.operations import ask

REQUESTS = [pytest.param(op.name, example_of(op), id=op.name) for op in OPERATIONS.values()]
REQUESTS += [pytest.param("validate", each.request, id=name) for name, each in EXAMPLES.items()]


def as_r(node):
    """jsonlite boxes every scalar that is not in a vector."""
    if isinstance(node, dict):
        return {name: {} if item is None else as_r(item) for name, item in node.items()}
    if isinstance(node, list):
        return [as_r(item) if isinstance(item, dict) else item for item in node]
    return [node]


def as_matlab(node):
    """jsonencode drops the brackets of a list of one, and a column vector keeps them."""
    if isinstance(node, dict):
        return {name: [] if item is None else as_matlab(item) for name, item in node.items()}
    if not isinstance(node, list) or any(isinstance(item, list) for item in node):
        return node
    if len(node) == 1:
        return as_matlab(node[0])
    return [as_matlab(item) if isinstance(item, dict) else [item] for item in node]


@pytest.mark.parametrize("write", [as_r, as_matlab])
@pytest.mark.parametrize(("operation", "request_"), REQUESTS)
def test_the_answer_is_the_same(write, operation, request_):
    request = {"units": None} | request_
    assert ask(operation, write(request)) == ask(operation, request)
