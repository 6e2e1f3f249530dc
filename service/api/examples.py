"""The routes of the worked examples."""

from typing import Annotated

from fastapi import APIRouter, Path, Response
from fastapi.responses import JSONResponse

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.problem import ProblemError, quoted
from fluidq.schemas.status import ExampleEntry
from fluidq.schemas.wording import suggest
from fluidq.service.api.openapi import EXAMPLE_REQUEST, problems

Name = Annotated[str, Path(description="From the list of examples.", examples=["on-off"])]

router = APIRouter(prefix="/v1/examples", tags=["Examples"], responses=problems(401))


@router.get("")
async def list_examples() -> list[ExampleEntry]:
    """The names and titles of the worked examples."""
    return [
        ExampleEntry(name=example.name, title=example.title, description=example.description)
        for example in EXAMPLES.values()
    ]


@router.get("/{name}", responses=EXAMPLE_REQUEST | problems(404))
async def get_example(name: Name) -> Response:
    """A request that can be posted to `/v1/solve` as it is."""
    if name not in EXAMPLES:
        detail = f"There is no example {quoted(name)}. {suggest(name, EXAMPLES)}"
        raise ProblemError.of("not_found", detail)
    return JSONResponse(EXAMPLES[name].request)
