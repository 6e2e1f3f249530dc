"""JSON for people to read."""

import json
from typing import Any


def lay_out(value: Any, indent: str = "") -> str:
    """Indented JSON in which a list of numbers takes one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        brackets = "{}"
        parts = [f"{json.dumps(key)}: {lay_out(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
        brackets, parts = "[]", [lay_out(item, inner) for item in value]
    else:
        return json.dumps(value)
    lines = ",\n".join(inner + part for part in parts)
    return f"{brackets[0]}\n{lines}\n{indent}{brackets[1]}"
