"""From a request or a trace in a file to its answer on standard output."""

import sys
from argparse import Namespace
from typing import Any

import orjson

from fluidq.schemas.operations import CSV, JSON, OPERATIONS
from fluidq.service.cli.asking import ask, local_limits, read_file, reporting_problems
from fluidq.service.cli.layout import lay_out
from fluidq.service.cli.reporting import Exit, say
from fluidq.service.cli.trace_flags import flag_at, query_of

_MEDIA_TYPES = {"json": JSON, "csv": CSV}


def answer_file(options: Namespace) -> Exit:
    """Standard output gets the answer and nothing else."""
    operation, body, is_upload = OPERATIONS[options.command], read_file(options.file), False
    if operation.name == "batch":
        from fluidq.service.cli.json_lines import answer_lines, as_one_batch, is_json_lines

        if is_json_lines(body):
            if options.format != "csv":
                return answer_lines(body, options.url)
            body = as_one_batch(body)
    with reporting_problems(lambda at: flag_at(at, options) if is_upload else at):
        if operation.takes_file:
            from fluidq.service.wire.compression import unpack
            from fluidq.service.wire.upload import as_request, is_request

            body = unpack(body, limits := local_limits())
            is_upload = not is_request(body)
            body = as_request(operation, body, query_of(options), limits)
        answer = ask(operation.name, body, options.url, _MEDIA_TYPES[options.format])
    if options.format == "csv":
        sys.stdout.buffer.write(answer)
        return Exit.OK
    document = orjson.loads(answer)
    sys.stdout.buffer.write((lay_out(document).encode() if sys.stdout.isatty() else answer) + b"\n")
    sys.stdout.flush()
    return _remark_on(document)


def _remark_on(answer: dict[str, Any]) -> Exit:
    """Says what would be missed in an answer that goes to a file."""
    for warning in answer.get("warnings", ()):
        say(f"warning: {warning['detail']}")
    # A transient's points have an `error` too, which is a number.
    if failed := [each for each in answer.get("points", ()) if isinstance(each.get("error"), dict)]:
        value, detail = failed[0]["value"], failed[0]["error"]["detail"]
        values = value if isinstance(value, list) else [value]
        shown = ", ".join("inf" if each is None else f"{each:g}" for each in values)
        say(f"warning: no answer at {len(failed)} of the values.", f"At {shown}: {detail}")
    if failed := [each["error"] for each in answer.get("results", ()) if "error" in each]:
        say(f"warning: no answer to {len(failed)} of the requests.", failed[0]["detail"])
    if warned := [each for each in answer.get("results", ()) if each.get("warnings")]:
        say(f"warning: {len(warned)} of the results have warnings.")
    if answer.get("stable") is False:
        say("The model is valid, but its level grows without bound (unstable_model)")
        return Exit.NO_ANSWER
    return Exit.OK
