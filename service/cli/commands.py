"""What each subcommand does."""

from argparse import Namespace

from fluidq.service.cli.reporting import CommandError, Exit, reading_settings


def run_operation(options: Namespace) -> Exit:
    from fluidq.service.cli.run_operation import answer_file

    return answer_file(options)


def size(options: Namespace) -> Exit:
    from fluidq.service.cli.size import size_link

    return size_link(options)


def rank(options: Namespace) -> Exit:
    from fluidq.service.cli.rank import rank_links

    return rank_links(options)


def examples(options: Namespace) -> Exit:
    from fluidq.schemas.examples import EXAMPLES
    from fluidq.schemas.wording import suggest
    from fluidq.service.cli.layout import lay_out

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
    from fluidq.service.startup import server

    with reading_settings():
        server.serve(options.host, options.port)
    return Exit.OK


def worker(_options: Namespace) -> Exit:
    from fluidq.service.startup import worker

    with reading_settings():
        worker.worker()
    return Exit.OK
