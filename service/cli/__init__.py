"""The `fluidq` command. Each subcommand imports what it needs, so that `--help` is quick."""

import os
import sys
import traceback
from collections.abc import Sequence

from fluidq.service.cli.arguments import parse
from fluidq.service.cli.reporting import CommandError, Exit, say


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
        # The reader has seen enough, as `head` does.
        _drop_output()
        return Exit.OK
    except OSError as error:
        say(str(error))
        _drop_output()
        return Exit.FAILED
    except Exception:
        # Python's own code for this is 1, which here is a verdict on the model.
        traceback.print_exc()
        return Exit.FAILED
    return status


def _drop_output() -> None:
    """Or Python would try to write it again on the way out, and change the exit code."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
