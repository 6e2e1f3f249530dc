"""The table of operations."""

from typing import Any

from service.operations.delay import DELAY
from service.operations.dimension import DIMENSION
from service.operations.first_return import FIRST_RETURN
from service.operations.operation import Operation
from service.operations.passage import PASSAGE
from service.operations.solve import SOLVE
from service.operations.sweep import SWEEP
from service.operations.validate import VALIDATE

_ALL: list[Operation[Any]] = [
    SOLVE,
    VALIDATE,
    FIRST_RETURN,
    PASSAGE,
    DELAY,
    DIMENSION,
    SWEEP,
]

OPERATIONS = {operation.name: operation for operation in _ALL}
