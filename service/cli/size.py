"""`fluidq size`: collects the fields of /v1/size, and shows its response."""

from argparse import Namespace
from pathlib import Path

import orjson

from fluidq.schemas.size_summary import Json, losses_rows, parts_rows, summary_rows
from fluidq.service.cli.asking import ask, read_file, reporting_problems
from fluidq.service.cli.reporting import CommandError, Exit, printable, say
from fluidq.service.cli.sizing_request import sizing_request
from fluidq.service.cli.trace_flags import flag_at
from fluidq.service.cli.verdict import verdict
from fluidq.service.wire.upload import is_request


def size_link(options: Namespace) -> Exit:
    with reporting_problems(lambda at: flag_at(at, options)):
        request = sizing_request(options, {options.file: (content := read_file(options.file))})
        if options.report:
            request["report"] = Path(options.file).name[:200] if options.file != "-" else "Sizing"
        answer = orjson.loads(ask("size", orjson.dumps(request), options.url))
    if not answer["mean_rate"]:
        raise CommandError(Exit.NO_ANSWER, "Every value of the trace is 0. Check its column.")
    if options.report:
        Path(options.report).write_text(answer["report"], encoding="utf-8")
        del answer["report"]
    if is_request(content) and options.format != "text":
        print(orjson.dumps(answer).decode(), flush=True)
    elif options.format == "json":
        print(orjson.dumps(answer | _other_names(answer)).decode(), flush=True)
    else:
        print(
            *(printable(f"{name:11}{text}") for name, text in _rows(answer)), sep="\n", flush=True
        )
    for warning in answer["warnings"]:
        say(f"warning: {warning['detail']}")
    return verdict([answer], options)


def _other_names(answer: Json) -> Json:
    """Scripts read these three figures under the names that the command gives them."""
    return {
        answer["sought"]: answer["model_value"],
        f"replay_{answer['sought']}": answer["replay_value"],
        "loss_ratio": answer["achieved"],
    }


def _rows(answer: Json) -> list[tuple[str, str]]:
    first, *others = summary_rows(answer)
    parts = "; ".join(f"{name.lower()} {text}" for name, text in parts_rows(answer))
    losses = losses_rows(answer, of_current=bool(answer["current"]))
    worst = [row for row in losses if row[0].startswith("Worst")]
    return [first, ("Made of", parts), *others[:-3], *worst, *others[-3:]]
