"""From a request that holds arrays, paths and pandas objects to its JSON."""

import json
from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from typing import Any, SupportsFloat

from pydantic import BaseModel

from fluidq.service.client.traces import as_trace

# The fields under which a model holds its sources, and so its traces.
_HOLDERS = ("model", "requests", "sources", "classes", "capacity", "supply", "demand")


def encode(
    request: Mapping[str, object], fields_of: Callable[[Any], Any] = lambda _: None
) -> bytes:
    """`fields_of` may give the fields of an object of another kind, or None."""

    def plain(value: Any) -> Any:
        return fields_of(value) or _plain(value)

    # orjson would write NaN as null, which means "the default". This way it is refused.
    return json.dumps(_with_traces(request), separators=(",", ":"), default=plain).encode()


def _with_traces(node: Any) -> Any:
    """Wherever a trace goes, so does anything that `as_trace` takes."""
    if isinstance(node, list | tuple):
        return [_with_traces(item) for item in node]
    if not isinstance(node, Mapping):
        return node
    fields = {key: _with_traces(item) if key in _HOLDERS else item for key, item in node.items()}
    for key in ("trace", "bursts"):
        if fields.get(key) is not None:
            fields[key] = as_trace(fields[key])
    return fields


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "__array__"):
        return value.__array__().tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, SupportsFloat):
        return float(value)
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent. Give a number, list, array or dict.")
