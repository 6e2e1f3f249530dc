"""Exit codes, and the lines that go to standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum


class Exit(IntEnum):
    """The exit codes. Scripts rely on them."""

    OK = 0
    NO_ANSWER = 1
    BAD_INPUT = 2
    FAILED = 3
    CHECK_FAILED = 4
    INTERRUPTED = 130


class CommandError(Exception):
    """Ends the command with `status`, after saying `lines`."""

    def __init__(self, status: Exit, *lines: str) -> None:
        super().__init__(status, *lines)
        self.status = status
        self.lines = lines


def say(first: str, *others: str) -> None:
    """Writes to standard error."""
    for line in (f"fluidq: {first}", *(f"  {other}" for other in others)):
        print(printable(line), file=sys.stderr)


def printable(line: str) -> str:
    """So that a control character in a user's text cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


@contextmanager
def reading_settings() -> Iterator[None]:
    """Turns a bad FLUIDQ_* variable into a readable end."""
    from fluidq.service.settings import SettingsError

    try:
        yield
    except SettingsError as error:
        raise CommandError(Exit.BAD_INPUT, *str(error).splitlines()) from None
