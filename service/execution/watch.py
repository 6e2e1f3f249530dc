"""How far a task's work has come."""

from ctypes import c_double
from dataclasses import dataclass, field


@dataclass
class Watch:
    """`gauge` is memory that a solver process writes to. A batch that is spread has `parts`."""

    gauge: c_double | None = None
    parts: list["Watch"] = field(default_factory=list)

    @property
    def started(self) -> bool:
        return self.gauge is not None

    @property
    def progress(self) -> float:
        if self.parts:
            return sum(part.progress for part in self.parts) / len(self.parts)
        return 0.0 if self.gauge is None else self.gauge.value
