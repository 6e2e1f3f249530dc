"""The table of operations."""

from typing import Any

from service.operations.operation import Operation
from service.operations.solve import SOLVE
from service.operations.validate import VALIDATE

_ALL: list[Operation[Any]] = [
    SOLVE,
    VALIDATE,
]

OPERATIONS = {operation.name: operation for operation in _ALL}
