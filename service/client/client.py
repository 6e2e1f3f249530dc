"""The client: one attribute for each operation."""

from typing import Any, Self
from urllib.parse import quote

from fluidq.schemas.batch import BatchResponse
from fluidq.schemas.output import OutputResponse
from fluidq.schemas.planning import DimensionResponse, SensitivityResponse, SweepResponse
from fluidq.schemas.sizing import RankResponse, SizeResponse
from fluidq.schemas.solve import SolveResponse
from fluidq.schemas.times import DelayResponse, FirstReturnResponse, PassageResponse
from fluidq.schemas.trace_operations import FitResponse, ReplayResponse, TraceResponse
from fluidq.schemas.transient import TransientResponse
from fluidq.schemas.validate import ValidateResponse
from fluidq.service.client import requests
from fluidq.service.client.calls import Call, CsvCall, JobCall
from fluidq.service.client.connection import DEFAULT_RETRIES, Connection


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
        self.solve = CsvCall(connection, "solve", requests.solve, SolveResponse)
        self.validate = Call(connection, "validate", requests.solve, ValidateResponse)
        self.dimension = JobCall(connection, "dimension", requests.dimension, DimensionResponse)
        self.sweep = CsvCall(connection, "sweep", requests.sweep, SweepResponse)
        self.sensitivity = CsvCall(
            connection, "sensitivity", requests.sensitivity, SensitivityResponse
        )
        self.batch = CsvCall(connection, "batch", requests.batch, BatchResponse)
        self.delay = CsvCall(connection, "delay", requests.delay, DelayResponse)
        self.passage = CsvCall(connection, "passage", requests.passage, PassageResponse)
        self.first_return = JobCall(
            connection, "first-return", requests.first_return, FirstReturnResponse
        )
        self.transient = CsvCall(connection, "transient", requests.transient, TransientResponse)
        self.output = CsvCall(connection, "output", requests.output, OutputResponse)
        self.trace = JobCall(connection, "trace", requests.trace, TraceResponse)
        self.replay = JobCall(connection, "replay", requests.replay, ReplayResponse)
        self.fit = JobCall(connection, "fit", requests.fit, FitResponse)
        self.size = JobCall(connection, "size", requests.size, SizeResponse)
        self.rank = CsvCall(connection, "rank", requests.rank, RankResponse)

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
