"""The classes or links of a network: which one a request means, and their part of an answer."""

from collections.abc import Sequence

from fluidq.schemas.networks import PartChoice
from fluidq.schemas.problem import quoted
from fluidq.schemas.wording import suggest
from fluidq.service.queues.models import Answer, Queue
from fluidq.service.wire.handler import Payload
from fluidq.solver.arrays import Floats
from fluidq.solver.delay import Delay
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.networks import Network, NetworkSolution

_OWNERS = {"class": "strict_priority", "node": "tandem"}
_LISTS = {"class": "priorities", "node": "nodes"}


def chosen_part(choice: PartChoice, queue: Queue, *, of_delay: bool = False) -> int | None:
    """The index, or None for the whole. The path of an error is the choice's field."""
    given = {"class": choice.class_, "node": choice.node}
    for part, owner in _OWNERS.items():
        if given[part] is not None and not (isinstance(queue, Network) and queue.part == part):
            remedy = f"Give a {queue.part}" if isinstance(queue, Network) else "Leave it out"
            raise InvalidModelError(f"Only a {owner} model has a {part}. {remedy}.", (part,))
    if not isinstance(queue, Network):
        return None
    index = given[queue.part]
    if isinstance(index, str):
        index = _named(index, queue.names)
    elif index is not None and str(index) in queue.names:
        _refuse_two_meanings(index, queue.names)
    if index is not None or of_delay:
        queue.check_part(index)
    return index


def delay_of(index: int | None, queue: Queue) -> Delay:
    return queue.delay(index) if isinstance(queue, Network) else queue.delay()


def part_count(queue: Queue) -> int:
    return len(queue.names) if isinstance(queue, Network) else 0


def backlogs(answer: Answer, levels: Floats, probabilities: Sequence[float]) -> Payload:
    """What a network adds to the response of a solve."""
    if not isinstance(answer, NetworkSolution):
        return {}
    parts = []
    for backlog in answer.backlogs:
        tail = backlog.ccdf(levels)
        quantiles = zip(probabilities, backlog.quantiles(probabilities).tolist(), strict=True)
        figures = ("name", "offered_rate", "mean", "mean_delay", "prob_empty")
        parts.append(
            {name: getattr(backlog, name) for name in figures}
            | {"ccdf": tail.values, "ccdf_error": tail.errors}
            | {"quantiles": [{"probability": share, "level": at} for share, at in quantiles]}
        )
    return {_LISTS[answer.network.part]: parts}


def backlog_columns(answer: Answer, levels: Floats) -> dict[str, Floats]:
    """What a network adds to the table of a solve, by heading."""
    if not isinstance(answer, NetworkSolution):
        return {}
    part, tails = answer.network.part, {each.name: each.ccdf(levels) for each in answer.backlogs}
    values = {f"{part}_ccdf[{name}]": tail.values for name, tail in tails.items()}
    return values | {f"{part}_ccdf_error[{name}]": tail.errors for name, tail in tails.items()}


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
