"""The `fluidq` command. Each subcommand imports what it needs, so that `--help` is quick."""

import argparse
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="fluidq")
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="run the HTTP service")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8000)
    commands.add_parser("worker", help="run a worker for the celery executor")
    options = parser.parse_args(arguments)

    from service.settings import SettingsError

    try:
        if options.command == "serve":
            from service.server import serve as run_server

            run_server(options.host, options.port)
        else:
            from service.worker import worker

            worker()
    except SettingsError as error:
        print(f"fluidq: {error}", file=sys.stderr)
        return 2
    return 0
