"""The `fluidq` command. Each subcommand imports what it needs, so that `--help` is quick."""

import os
import sys
from collections.abc import Sequence

from service.cli.arguments import parse
from service.cli.reporting import CommandError, Exit, say


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command, and gives its exit code."""
    options = parse(arguments)
    try:
        status: Exit = options.run(options)
        sys.stdout.flush()
    except CommandError as error:
        say(*error.lines)
        return error.status
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would complain of it on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.OK
    return status
