"""What a request's schema tells a form beyond JSON Schema. The page draws its forms from this."""

from typing import Any


def form(
    *,
    blank: str | None = None,
    item: str | None = None,
    number: tuple[str, str] | None = None,
    only_in: str | None = None,
    advanced: bool = False,
) -> dict[str, Any]:
    """A field's `json_schema_extra`. Its label is its `title`, and `examples[0]` its first value.

    `blank` is what leaving the field out means, and `item` the name of one entry of a list.
    Where a field takes a number or an object, `number` names that choice and labels the number.
    `only_in` is the one type of model that uses the field. An `advanced` field is folded away.
    """
    hints = {
        "x-blank": blank,
        "x-item": item,
        "x-number": number and list(number),
        "x-only-in": only_in,
        "x-advanced": advanced,
    }
    return {keyword: hint for keyword, hint in hints.items() if hint}


def title_of(name: str, _field: object) -> str:
    return name.strip("_").replace("_", " ").capitalize()


def add_form_hints(schema: dict[str, Any], owner: type) -> None:
    """The class's label is not its `title`, from which generated clients name their classes."""
    if label := getattr(owner, "form_label", None):
        schema["x-label"] = label
    for field in schema.get("properties", {}).values():
        if type(field.get("default")) in (int, float):
            field.setdefault("x-blank", f"{field['default']:g}")
