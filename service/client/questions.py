"""One operation of the API, as something to call."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from schemas.models import AnyModel
from service.client.connection import Connection
from service.client.jobs import RemoteJob

Response = TypeVar("Response", bound=BaseModel)

ModelLike = AnyModel | Mapping[str, Any]

_JSON, _CSV = "application/json", "text/csv"


class Question(Generic[Response]):
    """Takes a model, and the request's other fields as keywords. Any list may be an array."""

    def __init__(self, connection: Connection, name: str, response: type[Response]) -> None:
        self._connection = connection
        self._name = name
        self._read = response.model_validate_json

    def __call__(self, model: ModelLike, **fields: Any) -> Response:
        """Asks, and waits for the answer."""
        return self._read(self._connection.ask(self._name, _encode(model, fields), _JSON))


class LongQuestion(Question[Response]):
    """A question that can also run as a job."""

    def submit(self, model: ModelLike, **fields: Any) -> RemoteJob[Response]:
        """Starts a job, which has a longer time limit, progress and cancellation."""
        return self.job(self._connection.submit(self._name, _encode(model, fields), _JSON))

    def job(self, id: str) -> RemoteJob[Response]:
        """A job that was submitted earlier."""
        return RemoteJob(self._connection, id, self._read)


class TableQuestion(LongQuestion[Response]):
    """A question whose answer can also be a table."""

    def csv(self, model: ModelLike, **fields: Any) -> str:
        """Asks, and gives the answer as CSV."""
        return self._connection.ask(self._name, _encode(model, fields), _CSV).decode("utf-8-sig")


def _encode(model: ModelLike, fields: Mapping[str, Any]) -> bytes:
    # orjson would write NaN as null, which means "the default". This way the server refuses it.
    return json.dumps({"model": model, **fields}, separators=(",", ":"), default=_plain).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump()
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "__array__"):
        return value.__array__().tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent. Give a number, list, array or dict.")
