"""The command line."""

import argparse
import sys
from collections.abc import Sequence

from fluidq.schemas.operations import OPERATIONS
from fluidq.service.cli import commands

BURSTS_FIELDS = ("kind", "unit", "interval", "column", "series")
_SIZING_FORMS = {"size": ["text", "json"], "rank": ["text", "csv", "json"]}
_EPILOG = """\
try:
  fluidq size uplink.csv --buffer "50 ms" --loss 1e-3
  fluidq examples multiplexer > link.json
  fluidq solve link.json --format csv

exit codes:
  0  answered
  1  the model has no answer: unstable, target unreachable, too large, ...
  2  bad input: the command line, the file, a field or a setting
  3  any other failure: server unreachable or busy, key refused, disk full, ...
  4  with --check, the size in place misses the target; with --strict, there is a warning
"""


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, since that takes longer than all the rest."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from fluidq import __version__

        print(f"fluidq {__version__}")
        parser.exit()


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """The options, with `run` set to the function that carries them out."""
    parser = argparse.ArgumentParser(
        prog="fluidq",
        description="Solve Markov-modulated fluid queues, here or on a server.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subcommands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, summary: str, run: object) -> argparse.ArgumentParser:
        subcommand = subcommands.add_parser(name, help=summary, description=summary)
        subcommand.set_defaults(run=run)
        return subcommand

    chosen = (sys.argv[1:] if arguments is None else arguments)[:1]
    for name, operation in sorted(OPERATIONS.items(), key=lambda row: row[0] not in _SIZING_FORMS):
        run = getattr(commands, name) if name in _SIZING_FORMS else commands.run_operation
        command = add(name, operation.summary.lower(), run)
        content = "a trace, or " * operation.takes_file + "the request as JSON"
        content += ", or a request on each line" * (name == "batch")
        forms = _SIZING_FORMS.get(name) or ["json", "csv"][: 1 + operation.has_csv]
        _add_asking(command, content, forms, "+" if name == "rank" else None)
        if name in _SIZING_FORMS:
            _add_sizing(command, name)
        # The flags come from the schemas, which take a while to load.
        if operation.takes_file and name in chosen:
            from fluidq.service.cli.trace_flags import add_flags

            add_flags(command, name)
    examples = add("examples", "list the examples, or print one", commands.examples)
    examples.add_argument("name", metavar="NAME", nargs="?", help="the example to print")
    serve = add("serve", "run the HTTP service and its page", commands.serve)
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_port, default=8000, help="default: %(default)s")
    add("worker", "run a worker for FLUIDQ_EXECUTOR=celery", commands.worker)
    return parser.parse_args(arguments)


def _add_asking(
    command: argparse.ArgumentParser, content: str, forms: list[str], files: str | None
) -> None:
    command.add_argument("file", metavar="FILE", nargs=files, help=f"{content}; - reads stdin")
    command.add_argument(
        "--url", help="ask this server, with the key in FLUIDQ_API_KEY (default: solve here)"
    )
    # Text is the default for a trace, and JSON for a whole request.
    default = None if "text" in forms else forms[0]
    command.add_argument("--format", choices=forms, type=str.lower, default=default)


def _add_sizing(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument
    each = "; NAME=SIZE for each link, or @FILE with lines of name,size" * (name == "rank")
    add("--current", action="append", metavar="SIZE", help=f"the size now in place{each}")
    add("--check", action="store_true", help="exit with 4 if that misses the target")
    add("--strict", action="store_true", help="exit with 4 if there is any warning")
    if name == "size":
        add("--report", metavar="FILE.html", help="also write a page to print")
    add("--bursts", metavar="FILE", help="a short, fine capture to lay over the trace")
    for field in BURSTS_FIELDS:
        add(f"--bursts-{field}", metavar=field.upper(), help=f"as --{field}, for that capture")


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"give a number from 0 to 65535, not {text!r}")
    return int(text)
