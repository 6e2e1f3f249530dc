"""The command line."""

import argparse
from collections.abc import Sequence
from contextlib import suppress

from fluidq.schemas.operations import OPERATIONS
from fluidq.service.cli import commands
from fluidq.service.cli.trace_flags import OWN_FLAGS, add_flags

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

    _add_size(add("size", "size a link or a buffer for a measured trace", commands.size))
    for operation in OPERATIONS.values():
        command = add(operation.name, operation.summary.lower(), commands.run_operation)
        content = "a trace, or " * operation.takes_file + "the request as JSON"
        content += ", or a request on each line" * (operation.name == "batch")
        _add_asking(command, content, ["json", "csv"] if operation.has_csv else ["json"])
        if operation.takes_file:
            add_flags(command, OWN_FLAGS[operation.name])
    examples = add("examples", "list the examples, or print one", commands.examples)
    examples.add_argument("name", metavar="NAME", nargs="?", help="the example to print")
    serve = add("serve", "run the HTTP service and its page", commands.serve)
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_port, default=8000, help="default: %(default)s")
    add("worker", "run a worker for FLUIDQ_EXECUTOR=celery", commands.worker)
    return parser.parse_args(arguments)


def _add_asking(command: argparse.ArgumentParser, content: str, forms: list[str]) -> None:
    command.add_argument("file", metavar="FILE", help=f"{content}; - reads stdin")
    command.add_argument(
        "--url", help="ask this server, with the key in FLUIDQ_API_KEY (default: solve here)"
    )
    command.add_argument("--format", choices=forms, type=str.lower, default=forms[0])


def _add_size(command: argparse.ArgumentParser) -> None:
    given = command.add_mutually_exclusive_group(required=True)
    given.add_argument("--buffer", help='find the capacity for this buffer: "50 ms", "1 MB"')
    given.add_argument("--capacity", help='find the buffer for this capacity: "100 Mbit/s"')
    command.add_argument(
        "--loss", type=_share, required=True, help="the share that may be lost: 1e-6, 0.1%%"
    )
    command.add_argument(
        "--count", type=_count, default=1, help="size for so many independent sources like it"
    )
    _add_asking(command, "the trace, as monitoring exports it", ["text", "json"])
    add_flags(command, {})


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 < (share := float(text.removesuffix("%")) / (100 if "%" in text else 1)) < 1:
            return share
    raise argparse.ArgumentTypeError(f"give a share between 0 and 1, such as 1e-6, not {text!r}")


def _count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 10**15:
        raise argparse.ArgumentTypeError(f"give a whole number from 1, not {text!r}")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"give a number from 0 to 65535, not {text!r}")
    return int(text)
