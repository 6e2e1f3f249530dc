"""How far a task's work has come."""

from ctypes import c_double
from dataclasses import dataclass, field


@dataclass
class Progress:
    """A solver process writes its share done to `cell`. A task that was split has `parts`."""

    cell: c_double | None = None
    parts: list["Progress"] = field(default_factory=list)

    @property
    def started(self) -> bool:
        return self.cell is not None

    @property
    def share(self) -> float:
        if self.parts:
            return sum(part.share for part in self.parts) / len(self.parts)
        return 0.0 if self.cell is None else self.cell.value
