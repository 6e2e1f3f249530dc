"""Sends a request to the solver in this process or to a server, and words a refusal."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import JSON, OPERATIONS
from fluidq.schemas.problem import Problem, ProblemError
from fluidq.service.cli.progress import progress_bar
from fluidq.service.cli.reporting import CommandError, Exit, reading_settings

Progress = Callable[[float], None]


def read_file(file: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise CommandError(Exit.BAD_INPUT, f"Cannot read {file}: {error.strerror}.") from None


def ask(operation: str, body: bytes, url: str | None, media_type: str = JSON) -> bytes:
    """Asks in this process, or at `url`."""
    with progress_bar(operation) as progress:
        if url is None:
            from fluidq.service.library.in_process import answer_here

            return answer_here(operation, body, local_limits(), media_type, progress)
        return _ask_server(url, operation, body, media_type, progress)


def local_limits() -> Limits:
    from fluidq.service.settings import load_settings

    with reading_settings():
        return load_settings().limits


@contextmanager
def reporting_problems(place: Callable[[str], str] = str) -> Iterator[None]:
    """Ends the command at a refusal. `place` names a field's pointer as the user gave it."""
    try:
        yield
    except ProblemError as error:
        raise _failure(error.problem, place) from None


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


def _failure(problem: Problem, place: Callable[[str], str]) -> CommandError:
    if problem.code in ("malformed_json", "invalid_model"):
        status = Exit.BAD_INPUT
    else:
        status = Exit.NO_ANSWER if problem.status in (413, 422) else Exit.FAILED
    details = [f"{place(error.pointer) or '/'}: {error.detail}" for error in problem.errors]
    if problem.code == "unauthorized":
        details = ["Set FLUIDQ_API_KEY to one of the server's keys."]
    return CommandError(status, f"{problem.title} ({problem.code})", *details or [problem.detail])
