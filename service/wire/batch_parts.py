"""Cuts a batch into smaller ones, and joins their answers into its own."""

import json
from codecs import BOM_UTF8
from collections.abc import Sequence
from itertools import pairwise

from fluidq.schemas.batch import BatchRequest
from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import CSV

_HEAD, _TAIL = b'{"results":[', b'],"units":'
# The most that a number takes, with its comma.
_VALUE_BYTES = 25


def split(batch: BatchRequest, count: int) -> list[bytes]:
    """The bodies of up to `count` batches of equal length, none of them empty."""
    requests, units = batch.requests, batch.units and batch.units.model_dump()
    count = min(count, len(requests))
    ends = [len(requests) * k // max(count, 1) for k in range(count + 1)]
    parts = ({"requests": requests[a:b], "units": units} for a, b in pairwise(ends))
    # orjson would turn NaN, which is a fault, into null, which is the default.
    return [json.dumps(part, ensure_ascii=False, separators=(",", ":")).encode() for part in parts]


def join(answers: Sequence[bytes], media_type: str) -> bytes:
    """The answers are never parsed. All have the same heading, or the same units at their end."""
    if media_type == CSV:
        mark = BOM_UTF8 if any(each.startswith(BOM_UTF8) for each in answers) else b""
        bodies = (each.partition(b"\r\n")[2] for each in answers[1:])
        return b"".join((mark, answers[0].removeprefix(BOM_UTF8), *bodies))
    results = b",".join(memoryview(each)[len(_HEAD) : each.rindex(_TAIL)] for each in answers)
    return b"".join((_HEAD, results, answers[0][answers[0].rindex(_TAIL) :]))


def check_request_count(batch: BatchRequest, limits: Limits) -> None:
    count = len(batch.requests)
    limits.check("max_batch_requests", count, "requests", "Split the batch", ("requests",))


def check_answer_bytes(size: int, limits: Limits) -> None:
    remedy = 'Split the batch, or give each request "curves": null and "coefficients": false'
    what = "or more values in its response"
    limits.check("max_values", size // _VALUE_BYTES, what, remedy, ("requests",))
