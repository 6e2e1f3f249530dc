"""The flags that stand for a request's fields where the file is a trace."""

from argparse import ArgumentParser, Namespace

TRACE_FLAGS = {
    "kind": "rate, amount, counter or events",
    "unit": "that of the values, such as Mbit/s or B",
    "interval": 'how long a value lasts, such as "5 min"',
    "column": "the column or series of the values, by name or from 0",
    "time_column": "the column of the time stamps",
    "sheet": "the sheet of a workbook",
    "date_order": "day_first or month_first",
    "decimal_mark": '"." or ","',
}
_UNITS = {
    "units.amount": "the unit of amounts in the answer and in plain numbers, such as kB",
    "units.time": "the same for times, such as ms",
}
OWN_FLAGS = {
    "trace": _UNITS,
    "replay": {
        "capacity": 'the link\'s speed, such as "100 Mbit/s"',
        "buffer": 'its buffer, such as "1 MB" or "50 ms" (default: infinite)',
        "quantiles": "shares of the time at which to give the level, such as 0.99,0.999",
        **_UNITS,
    },
    "fit": {"states": "the most states to use", **_UNITS},
}


def add_flags(command: ArgumentParser, own: dict[str, str]) -> None:
    for name, text in own.items():
        command.add_argument(_flag(name), dest=name, metavar=name.split(".")[-1].upper(), help=text)
    group = command.add_argument_group("needed only where the trace's file does not say")
    for name, text in TRACE_FLAGS.items():
        group.add_argument(_flag(name), help=text)


def query_of(options: Namespace) -> list[tuple[str, str]]:
    """The flags that were given, under the names that they have in an upload's query."""
    names = (*TRACE_FLAGS, *OWN_FLAGS.get(options.command, ()))
    return [(name, value) for name in names if (value := getattr(options, name)) is not None]


def flag_at(pointer: str, file: str) -> str:
    """The flag that gives the field at `pointer`, or else the file's name."""
    known = {*TRACE_FLAGS, *(name for flags in OWN_FLAGS.values() for name in flags)}
    steps = pointer.replace("/units/", "/units.").split("/")
    return next((_flag(step) for step in steps if step in known), file)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-").replace(".", "-")
