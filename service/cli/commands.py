"""What each subcommand does."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from service.cli.reporting import CommandError, Exit


def ask(options: Namespace) -> Exit:
    from service.cli.asking import answer_file

    return answer_file(options.command, options.file, options.url, options.format)


def examples(options: Namespace) -> Exit:
    from schemas.examples import EXAMPLES
    from schemas.wording import suggest
    from service.cli.layout import lay_out

    if options.name is None:
        width = max(map(len, EXAMPLES))
        for name, example in EXAMPLES.items():
            print(f"{name:{width}}  {example.title}")
    elif options.name in EXAMPLES:
        print(lay_out(EXAMPLES[options.name].request))
    else:
        hint = suggest(options.name, EXAMPLES)
        raise CommandError(Exit.BAD_INPUT, f"There is no example {options.name!r}. {hint}")
    return Exit.OK


def serve(options: Namespace) -> Exit:
    from service import server

    with reading_settings():
        server.serve(options.host, options.port)
    return Exit.OK


def worker(_options: Namespace) -> Exit:
    from service import worker

    with reading_settings():
        worker.worker()
    return Exit.OK


@contextmanager
def reading_settings() -> Iterator[None]:
    """Turns a bad FLUIDQ_* variable into a readable end."""
    from service.settings import SettingsError

    try:
        yield
    except SettingsError as error:
        raise CommandError(Exit.BAD_INPUT, *str(error).splitlines()) from None
