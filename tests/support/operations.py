"""Runs operations in process, from the bytes of a request to the bytes of its answer."""

import json

import pytest

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import JSON, OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.service.operations import respond
from fluidq.service.stages.context import Context
from fluidq.service.wire.reading import read_request

ON_OFF = {"generator": [[-1, 1], [3, -3]], "rates": [-1, 1]}
"""Its level is 0 with probability 1/2, and otherwise exponential with rate 2."""


def answer_bytes(name, request, media_type=JSON, **limits):
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    operation, context = OPERATIONS[name], Context(Limits(**limits))
    return respond(operation, read_request(operation, body, context.limits), context, media_type)


def ask(name, request, **limits):
    """The answer, which must match the operation's schema and hold nothing else."""
    content = answer_bytes(name, request, **limits)
    OPERATIONS[name].response.model_validate_json(content, strict=True, extra="forbid")
    return json.loads(content)


def refusal(name, request, media_type=JSON, **limits):
    """The problem that a request is refused with."""
    with pytest.raises(ProblemError) as caught:
        answer_bytes(name, request, media_type, **limits)
    return caught.value.problem


def pointers(problem):
    return [error.pointer for error in problem.errors]
