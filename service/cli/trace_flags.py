"""The flags that stand for a request's fields where the file is a trace."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.query import query_fields

_OTHER_FLAGS = {"loss_ratio": "--loss"}
# These name a file on the command line, and so are not passed on as they are.
_OWN_FLAGS = ("report", "current")


def add_flags(command: ArgumentParser, operation: str) -> None:
    group = command.add_argument_group("needed only where the trace's file does not say")
    for name, field in query_fields(OPERATIONS[operation]).items():
        if name in _OWN_FLAGS:
            continue
        add = (group if field.owner == "trace" else command).add_argument
        flags, text = dict.fromkeys([flag(name), _spelled(name)]), field.meaning.replace("%", "%%")
        if field.is_switch:
            add(*flags, dest=name, action=BooleanOptionalAction, help=text)
        else:
            action = "append" if field.is_list else "store"
            add(*flags, dest=name, action=action, metavar=field.key.upper(), help=text)


def query_of(options: Namespace) -> list[tuple[str, str]]:
    """The flags that were given, under the names that they have in an upload's query."""
    names = (name for name in query_fields(OPERATIONS[options.command]) if name not in _OWN_FLAGS)
    given = ((name, getattr(options, name, None)) for name in names)
    return [
        (name, str(item))
        for name, value in given
        if value is not None
        for item in (value if isinstance(value, list) else [value])
    ]


def flag_at(pointer: str, options: Namespace) -> str:
    """The flag that gives the field at `pointer`, or else the file's name."""
    known = query_fields(OPERATIONS[options.command])
    steps = pointer.replace("/units/", "/units.").split("/")
    if steps[1:2] == ["bursts"]:
        name = "bursts_" + "".join(steps[2:3])
        return flag(name) if name in options else "--bursts"
    file = options.file if isinstance(options.file, str) else ", ".join(options.file)
    return next((flag(step) for step in steps if step in known), file)


def flag(name: str) -> str:
    return _OTHER_FLAGS.get(name) or _spelled(name)


def _spelled(name: str) -> str:
    return "--" + name.replace("_", "-").replace(".", "-")
