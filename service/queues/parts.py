"""The classes or links of a network: which one a request means."""

from collections.abc import Sequence

from fluidq.schemas.networks import PartChoice
from fluidq.schemas.problem import quoted
from fluidq.schemas.wording import suggest
from fluidq.service.queues.protocols import Queue
from fluidq.solver.errors import InvalidModelError

_OWNERS = {"class": "strict_priority or weighted_sharing", "node": "tandem"}


def chosen_part(choice: PartChoice, queue: Queue, *, of_delay: bool = False) -> int | None:
    """The index, or None for the whole. The path of an error is the choice's field."""
    given = {"class": choice.class_, "node": choice.node}
    for part, owner in _OWNERS.items():
        if given[part] is not None and queue.part != part:
            remedy = f"Give a {queue.part}" if queue.part else "Leave it out"
            raise InvalidModelError(f"Only a {owner} model has a {part}. {remedy}.", (part,))
    if not queue.part:
        return None
    index = given[queue.part]
    if isinstance(index, str):
        index = _named(index, queue.names)
    elif index is not None and str(index) in queue.names:
        _refuse_two_meanings(index, queue.names)
    if index is not None or of_delay:
        queue.check_part(index)
    return index


def _named(name: str, names: Sequence[str]) -> int:
    """Digits that name no class are an index."""
    if name in names:
        return names.index(name)
    if name.strip().isdecimal():
        return int(name)
    detail = f"No class is called {quoted(name)}. {suggest(name, names)}"
    raise InvalidModelError(detail, ("class",))


def _refuse_two_meanings(index: int, names: Sequence[str]) -> None:
    if names.index(str(index)) != index:
        raise InvalidModelError(
            f'A number is an index from 0, but another class is called "{index}". Give the name '
            "of the class that you mean, as text.",
            ("class",),
        )
