"""From an answer to the bytes of its JSON or CSV."""

import csv
import io
import math
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import orjson

from fluidq.service.wire.failures import beyond_precision
from fluidq.service.wire.handler import Rows


def write_json(payload: object) -> bytes:
    """A single figure that is infinite becomes null; NaN, or an array's infinity, is a failure."""
    return orjson.dumps(checked(payload), option=orjson.OPT_SERIALIZE_NUMPY)


def checked(value: Any) -> Any:
    """The same data in a form that orjson takes. It would write NaN as null, in silence."""
    if isinstance(value, np.ndarray):
        if not np.isfinite(value).all():
            raise beyond_precision()
        return np.ascontiguousarray(value) if value.ndim else value.item()
    if isinstance(value, float):
        if math.isnan(value):
            raise beyond_precision()
        return value
    if isinstance(value, list | tuple):
        return [checked(item) for item in value]
    if isinstance(value, dict):
        return {key: checked(item) for key, item in value.items()}
    if value is None or isinstance(value, str):
        return value
    return checked(vars(value)) if is_dataclass(value) else value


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
