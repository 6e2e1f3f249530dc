"""From an answer to the bytes of its JSON or CSV."""

import math
import re
from types import NoneType
from typing import Any

import numpy as np
import orjson

from fluidq.service.wire.failures import beyond_precision
from fluidq.service.wire.payload import Rows

_SCALARS = frozenset((float, int, bool, str, NoneType))
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]')
# A spreadsheet runs a cell that starts with =, +, - or @. If it splits at another separator than
# the comma, it ignores our quotes, and a cell may start inside a text. An apostrophe goes at each
# such place. After a space, a comma or a colon, a lone sign or a plain number is left as it is.
_FORMULA_START = re.compile(
    r"""(?:^|[;|\t\r\n]) [ "]* (?=\s*[-=+@])
    | [\s,:] "* (?=[-=+@]\S) (?![-+]\d+\.?\d*(?:e[-+]?\d+)?[.,)]?(?:\s|$))""",
    re.VERBOSE,
)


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
    text = "".join(",".join(map(_cell, row)) + "\r\n" for row in rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _cell(value: str | float | None) -> str:
    if not isinstance(value, str):
        return "" if value is None or math.isinf(checked(value)) else str(value)
    text = _FORMULA_START.sub(r"\g<0>'", value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
