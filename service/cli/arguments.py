"""The command line."""

import argparse
from collections.abc import Sequence

from fluidq.schemas.operations import OPERATIONS
from fluidq.service.cli import commands

_EPILOG = """\
try:
  fluidq examples multiplexer > link.json
  fluidq solve link.json --format csv

exit codes:
  0  answered
  1  the model has no answer: unstable, target unreachable, too large, ...
  2  bad input: the command line, the file, a field or a setting
  3  any other failure: server unreachable or busy, key refused, disk full, ...
"""


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, since that takes longer than all the rest."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"fluidq {version('fluidq')}")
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

    for operation in OPERATIONS.values():
        command = add(operation.name, operation.summary.lower(), commands.run_operation)
        command.add_argument("file", metavar="FILE", help="the request as JSON; - reads stdin")
        command.add_argument(
            "--url", help="ask this server, with the key in FLUIDQ_API_KEY (default: solve here)"
        )
        forms = ["json", "csv"] if operation.has_csv else ["json"]
        command.add_argument("--format", choices=forms, type=str.lower, default="json")
    examples = add("examples", "list the examples, or print one", commands.examples)
    examples.add_argument("name", metavar="NAME", nargs="?", help="the example to print")
    serve = add("serve", "run the HTTP service and its page", commands.serve)
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_port, default=8000, help="default: %(default)s")
    add("worker", "run a worker for FLUIDQ_EXECUTOR=celery", commands.worker)
    return parser.parse_args(arguments)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"give a number from 0 to 65535, not {text!r}")
    return int(text)
