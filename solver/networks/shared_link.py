"""What the disciplines that share one link between named classes have in common."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Protocol

from fluidq.solver.errors import InvalidModelError
from fluidq.solver.networks.network import Network


class _Named(Protocol):
    @property
    def name(self) -> str | None: ...


class SharedLink(Network):
    classes: Sequence[_Named]

    part: ClassVar[str] = "class"
    _fed_by: ClassVar[str] = "classes"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name or f"class {index}" for index, each in enumerate(self.classes))

    def check_part(self, index: int | None) -> None:
        if index is None and len(self.classes) > 1:
            raise InvalidModelError(
                "Each class has a delay of its own. Say which: give a class, by name or by index.",
                (self.part,),
            )
        super().check_part(index)

    def _check_class_names(self) -> None:
        for index, name in enumerate(self.names):
            if name in self.names[:index]:
                detail = "An earlier class has this name. Give each class its own."
                raise InvalidModelError(detail, ("classes", index, "name"))
