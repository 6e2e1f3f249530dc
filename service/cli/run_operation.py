"""From a request in a file to its answer on standard output."""

import os
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import orjson

from fluidq.schemas.operations import CSV, JSON, OPERATIONS
from fluidq.schemas.problem import Problem, ProblemError
from fluidq.service.cli.layout import lay_out
from fluidq.service.cli.progress import progress_bar
from fluidq.service.cli.reporting import CommandError, Exit, reading_settings, say

Progress = Callable[[float], None]

_MEDIA_TYPES = {"json": JSON, "csv": CSV}


def answer_file(operation: str, file: str, url: str | None, form: str) -> Exit:
    """Asks in this process, or at `url`. Standard output gets the answer and nothing else."""
    body, media_type = _read(file), _MEDIA_TYPES[form]
    try:
        with progress_bar(operation) as progress:
            if url is None:
                answer = _ask_here(operation, body, media_type, progress)
            else:
                answer = _ask_server(url, operation, body, media_type, progress)
    except ProblemError as error:
        raise _failure(error.problem) from None
    if form == "csv":
        sys.stdout.buffer.write(answer)
        return Exit.OK
    document = orjson.loads(answer)
    sys.stdout.buffer.write((lay_out(document).encode() if sys.stdout.isatty() else answer) + b"\n")
    sys.stdout.flush()
    return _remark_on(document)


def _read(file: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise CommandError(Exit.BAD_INPUT, f"Cannot read {file}: {error.strerror}.") from None


def _ask_here(name: str, body: bytes, media_type: str, progress: Progress) -> bytes:
    from fluidq.service.operations import respond
    from fluidq.service.settings import load_settings
    from fluidq.service.wire.handler import Context
    from fluidq.service.wire.reading import read_request

    with reading_settings():
        limits = load_settings().limits
    request = read_request(OPERATIONS[name], body, limits)
    return respond(OPERATIONS[name], request, Context(limits, progress), media_type)


def _ask_server(url: str, name: str, body: bytes, media_type: str, progress: Progress) -> bytes:
    """The server keeps a job's answer, so a job is used only for its progress or its time limit."""
    from fluidq.service.client.connection import Connection
    from fluidq.service.client.jobs import RemoteJob

    with closing(Connection(url, os.environ.get("FLUIDQ_API_KEY"))) as connection:
        if not OPERATIONS[name].reports_progress:
            try:
                return connection.ask(name, body, media_type)
            except ProblemError as error:
                if error.code != "timeout" or not OPERATIONS[name].can_be_job:
                    raise
        job = RemoteJob(connection, connection.submit(name, body, media_type), bytes)
        try:
            return job.wait(progress=progress)
        except KeyboardInterrupt:
            with suppress(ProblemError):
                job.cancel()
            raise


def _failure(problem: Problem) -> CommandError:
    if problem.code in ("malformed_json", "invalid_model"):
        status = Exit.BAD_INPUT
    else:
        status = Exit.NO_ANSWER if problem.status in (413, 422) else Exit.FAILED
    details = [f"{error.pointer or '/'}: {error.detail}" for error in problem.errors]
    if problem.code == "unauthorized":
        details = ["Set FLUIDQ_API_KEY to one of the server's keys."]
    return CommandError(status, f"{problem.title} ({problem.code})", *details or [problem.detail])


def _remark_on(answer: dict[str, Any]) -> Exit:
    """Says what would be missed in an answer that goes to a file."""
    for warning in answer.get("warnings", ()):
        say(f"warning: {warning['detail']}")
    if failed := [point for point in answer.get("points", ()) if point.get("error")]:
        value, detail = failed[0]["value"], failed[0]["error"]["detail"]
        say(f"warning: no answer at {len(failed)} of the values.", f"At {value:g}: {detail}")
    if answer.get("stable") is False:
        say("The model is valid, but its level grows without bound (unstable_model)")
        return Exit.NO_ANSWER
    return Exit.OK
