"""The pages that the `type` of a problem leads to. They need no key."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from fluidq.schemas.problem import CODES, ProblemError, quoted
from fluidq.schemas.wording import suggest

_ADVICE = {
    "malformed_json": "The body is not JSON in Unicode, repeats a key, or cannot be unpacked. "
    "`line` and `column` say where.",
    "unauthorized": "Send the header 'Authorization: Bearer KEY', with one of FLUIDQ_API_KEYS.",
    "not_found": "There is no such path, example or job. A job may have expired: send it again.",
    "method_not_allowed": "The header Allow lists the methods of this path. Operations take POST.",
    "cancelled": "A cancelled job has no result. Send its request again.",
    "body_too_large": "`limit` gives the most bytes. Give a sparse generator as `transitions`, or "
    "raise FLUIDQ_MAX_BODY_BYTES.",
    "invalid_model": "`errors` points at each bad field, and says what to give. Where a trace can "
    "be read in several ways, `choices` lists them.",
    "unstable_model": "The buffer is infinite, and on average no less comes in than can leave. "
    "Lower the load, or give a buffer.",
    "no_unique_solution": "The states fall into several closed classes, or the level never moves. "
    "Connect the classes, or solve each alone.",
    "unsupported": "No method answers this question for this model. `detail` says what does work.",
    "too_large": "`limit` gives the limit. Ask for less, or raise the setting that `detail` names.",
    "target_unreachable": "`best` is the value that comes closest. Relax the bound, widen "
    "`between`, or vary another number.",
    "numerical_failure": "The answer failed the solver's own checks, so none is given. Units that "
    "bring rates and levels nearer to 1 may help.",
    "idempotency_key_reused": "A key stays with its first request while that job is kept. Use a "
    "new key for each new request.",
    "internal_error": "This is a fault in fluidq. Report it with the request and its X-Request-ID.",
    "overloaded": "A queue, the job store or Redis is full. Try again after Retry-After seconds.",
    "unavailable": "Redis or the workers cannot be reached, or the service is shutting down. Try "
    "again after Retry-After seconds.",
    "timeout": "Send the header 'Prefer: respond-async', which makes the request a job with a "
    "longer limit.",
}

router = APIRouter(include_in_schema=False)


@router.get("/problems/{code}")
async def explain_problem(code: str) -> PlainTextResponse:
    if code not in CODES:
        detail = f"There is no problem {quoted(code)}. {suggest(code, CODES)}"
        raise ProblemError.of("not_found", detail)
    status, title = CODES[code]
    return PlainTextResponse(f"{status} {code}: {title}\n\n{_ADVICE[code]}\n")
