"""What a multiplexer, a spacer and a leaky bucket have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fluidq.solver.errors import FieldPath, Notice, UnsupportedError
from fluidq.solver.large.load import Load
from fluidq.solver.sources.source_classes import Source


@dataclass(frozen=True, eq=False)
class PlainLink:
    """Sources served at one `capacity`. The level is what their queue holds above `offset`.

    `bucket_size` is None but for a shaper.
    """

    sources: Sequence[Source]
    capacity: float
    buffer: float
    offset: float = 0.0
    bucket_size: float | None = None
    warnings: tuple[Notice, ...] = ()

    @cached_property
    def load(self) -> Load:
        return Load.of(self.sources, self.capacity)


def outside_scope(what: str, path: FieldPath) -> UnsupportedError:
    return UnsupportedError(
        f"This model has {what}. Bounds, and answers beyond the limit on states, are for a "
        "multiplexer with a constant capacity and no variance, a spacer or a leaky bucket, with "
        "periods that have no heavy tail.",
        path,
    )
