"""A request as names and texts, as a query or a command line gives it beside a trace's file."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple, get_origin

from fluidq.schemas.base import members
from fluidq.schemas.operations import Operation
from fluidq.schemas.problem import ProblemError, quoted
from fluidq.schemas.request import Units
from fluidq.schemas.traces import Trace
from fluidq.schemas.wording import suggest

_NOT_TEXT = ("values", "times", "text", "file", "trace", "traces", "bursts", "units")


class QueryField(NamedTuple):
    """The field `key` of the request's object `owner`, or of the request itself if that is ""."""

    owner: str
    key: str
    meaning: str
    is_list: bool
    is_switch: bool


@cache
def query_fields(operation: Operation) -> dict[str, QueryField]:
    owners = (("trace", "", Trace), ("", "", operation.request), ("units", "units.", Units))
    found = {}
    for owner, prefix, schema in owners:
        for key, field in schema.model_fields.items():
            kinds = {get_origin(member) or member for member in members(field.annotation)}
            if key not in _NOT_TEXT:
                meaning = field.description or ""
                found[prefix + key] = QueryField(owner, key, meaning, list in kinds, bool in kinds)
    return found


def request_of(operation: Operation, query: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Its `trace` has no contents yet. A list's entries come by repeating its name."""
    request: dict[str, Any] = {"trace": {}}
    known = query_fields(operation)
    for name, value in query:
        if name not in known:
            detail = f"There is no field {quoted(name)} in the query. {suggest(name, known)}"
            raise ProblemError.of("invalid_model", detail, (name[:200],))
        owner, key, _, is_list, _ = known[name]
        fields = request.setdefault(owner, {}) if owner else request
        if key == "quantiles":
            fields.setdefault(key, []).extend(value.split(","))
        elif is_list and key in fields:
            earlier = fields[key]
            fields[key] = [*(earlier if isinstance(earlier, list) else [earlier]), value]
        elif fields.setdefault(key, value) != value:
            detail = "This field is given twice in the query. Keep one."
            raise ProblemError.of("invalid_model", detail, (owner, key) if owner else (key,))
    return request
