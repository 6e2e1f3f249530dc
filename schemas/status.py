"""What the service says of itself."""

from typing import Literal

from pydantic import Field

from fluidq.schemas.base import Output


class Health(Output):
    """The API process is answering."""

    status: Literal["ok"] = Field(description="Always `ok`.")


class Readiness(Health):
    """The service can solve."""

    executor: Literal["local", "celery"] = Field(description="Where solves run.")
    cache: Literal["ok", "unavailable"] = Field(description="Solves go on without the cache.")


class ExampleEntry(Output):
    """A worked example. `/v1/examples/{name}` gives its request."""

    name: str = Field(description="Its name in the path.")
    title: str = Field(description="What it models.")
    description: str = Field(description="What it shows.")
