"""The client: one attribute for each operation."""

from typing import Any, Self
from urllib.parse import quote

from schemas.planning import DimensionResponse, SweepResponse
from schemas.solve import SolveResponse
from schemas.times import DelayResponse, FirstReturnResponse, PassageResponse
from schemas.validate import ValidateResponse
from service.client.connection import DEFAULT_RETRIES, Connection
from service.client.questions import LongQuestion, Question, TableQuestion


class Client:
    """Asks a running service: `client.solve(model, quantiles=[0.99])`.

    `timeout` bounds the wait for one reply, in seconds; None leaves it to the server's own time
    limit. A busy server (503) is asked again up to `retries` times, after the pause that it names.
    Every failure is a `ProblemError`.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        timeout: float | None = None,
        retries: int = DEFAULT_RETRIES,
    ) -> None:
        self._connection = connection = Connection(url, api_key, timeout, retries)
        self.solve = TableQuestion(connection, "solve", SolveResponse)
        self.validate = Question(connection, "validate", ValidateResponse)
        self.dimension = LongQuestion(connection, "dimension", DimensionResponse)
        self.sweep = TableQuestion(connection, "sweep", SweepResponse)
        self.delay = TableQuestion(connection, "delay", DelayResponse)
        self.passage = TableQuestion(connection, "passage", PassageResponse)
        self.first_return = LongQuestion(connection, "first-return", FirstReturnResponse)

    def examples(self) -> dict[str, str]:
        """The title of each example, by its name."""
        listed = self._connection.send("GET", "/v1/examples").json()
        return {example["name"]: example["title"] for example in listed}

    def example(self, name: str) -> dict[str, Any]:
        """One example, ready for `client.solve(**example)`."""
        return dict(self._connection.send("GET", f"/v1/examples/{quote(name, safe='')}").json())

    def close(self) -> None:
        """Closes the connections. Jobs go on."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
