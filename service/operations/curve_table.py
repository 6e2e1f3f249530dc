"""Curves as the rows of a table."""

from collections.abc import Iterable, Sequence

import numpy as np

from fluidq.schemas.problem import ProblemError
from fluidq.service.wire.payload import Rows
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice


def curve_table(header: list[str], columns: Sequence[Floats], warnings: Iterable[Notice]) -> Rows:
    """A row for each point. Warnings, if there are any, end the first row."""
    table = np.column_stack(columns).tolist()
    if not (warning := " ".join(notice.detail for notice in warnings)):
        return [header, *table]
    rows = ([*row, None if index else warning] for index, row in enumerate(table))
    return [[*header, "warnings"], *rows]


def require_times(times: Sequence[float]) -> None:
    if not times:
        detail = (
            "The table has a row for each time, and none is given. Give times, or ask for JSON."
        )
        raise ProblemError.of("invalid_model", detail, ("times",))
