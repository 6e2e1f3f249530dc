"""One operation of the API, as something to call."""

from collections.abc import Callable, Mapping
from typing import Generic, ParamSpec, TypeVar

from pydantic import BaseModel

from fluidq.schemas.operations import CSV, JSON
from fluidq.service.client.connection import Connection
from fluidq.service.client.encoding import encode
from fluidq.service.client.jobs import RemoteJob

Arguments = ParamSpec("Arguments")
Response = TypeVar("Response", bound=BaseModel)


class Call(Generic[Arguments, Response]):
    """An operation that takes the arguments of `request`. Any list may be an array."""

    def __init__(
        self,
        connection: Connection,
        name: str,
        request: Callable[Arguments, Mapping[str, object]],
        response: type[Response],
    ) -> None:
        self._connection = connection
        self._name = name
        self._request = request
        self._read = response.model_validate_json

    def __call__(self, *args: Arguments.args, **fields: Arguments.kwargs) -> Response:
        """Asks, and waits for the answer."""
        return self._read(self._connection.ask(self._name, self._body(*args, **fields), JSON))

    def _body(self, *args: Arguments.args, **fields: Arguments.kwargs) -> bytes:
        return encode(self._request(*args, **fields))


class JobCall(Call[Arguments, Response]):
    """An operation that can also run as a job."""

    def submit(self, *args: Arguments.args, **fields: Arguments.kwargs) -> RemoteJob[Response]:
        """Starts a job, which has a longer time limit, progress and cancellation."""
        return self.job(self._connection.submit(self._name, self._body(*args, **fields), JSON))

    def job(self, id: str) -> RemoteJob[Response]:
        """A job that was submitted earlier."""
        return RemoteJob(self._connection, id, self._read)


class CsvCall(JobCall[Arguments, Response]):
    """An operation whose answer can also be a table."""

    def csv(self, *args: Arguments.args, **fields: Arguments.kwargs) -> str:
        """Asks, and gives the answer as CSV."""
        answer = self._connection.ask(self._name, self._body(*args, **fields), CSV)
        return answer.decode("utf-8-sig")
