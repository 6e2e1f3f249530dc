"""From an answer to the bytes of its JSON or CSV."""

import csv
import io
import math
from types import NoneType
from typing import Any

import numpy as np
import orjson

from fluidq.service.wire.failures import beyond_precision
from fluidq.service.wire.payload import Rows

_SCALARS = frozenset((float, int, bool, str, NoneType))


def write_json(payload: object) -> bytes:
    """A single figure that is infinite becomes null; NaN, or an array's infinity, is a failure."""
    return orjson.dumps(checked(payload), option=orjson.OPT_SERIALIZE_NUMPY)


def checked(value: Any) -> Any:
    """The same data in a form that orjson takes. It would write NaN as null, in silence."""
    if isinstance(value, dict):
        # NaN alone differs from itself.
        return {k: v if type(v) in _SCALARS and v == v else checked(v) for k, v in value.items()}
    if isinstance(value, (list, tuple)):
        return [item if type(item) is str else checked(item) for item in value]
    if isinstance(value, np.ndarray):
        if np.count_nonzero(np.isfinite(value)) < value.size:
            raise beyond_precision()
        return np.ascontiguousarray(value) if value.ndim else value.item()
    if isinstance(value, float) and math.isnan(value):
        raise beyond_precision()
    return checked(vars(value)) if hasattr(value, "__dataclass_fields__") else value


def write_csv(rows: Rows) -> bytes:
    """RFC 4180 in UTF-8. Excel reads other letters than ASCII only after a byte-order mark."""
    table = io.StringIO()
    csv.writer(table).writerows(map(_cell, row) for row in rows)
    text = table.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _cell(value: str | float | None) -> str | float | None:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return None if value is None or math.isinf(checked(value)) else value
