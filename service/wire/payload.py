"""An answer before it is written."""

from collections.abc import Iterable, Sequence
from typing import Any

Payload = dict[str, Any]
"""For JSON: plain data, dataclasses and numpy arrays."""

Rows = Iterable[Sequence[str | float | None]]
"""For CSV: a table, with its header first."""
