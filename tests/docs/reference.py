"""Writes docs/reference.md from the tables of measures and warnings. `make openapi` runs it."""

from pathlib import Path

from fluidq.schemas.measures import MEASURES
from fluidq.schemas.warnings import WARNINGS

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"


def unit_of(dimension):
    return dimension.label("amount", "time") if dimension else ""


def text():
    measures = (
        f"| `{name}` | {unit_of(row.dimension)} | {row.meaning} |" for name, row in MEASURES.items()
    )
    warnings = (
        f"| `{code}` | {row.title} | {row.meaning} |" for code, row in sorted(WARNINGS.items())
    )
    lines = [
        "# Measures and warnings",
        "",
        "`make openapi` writes this page from `schemas/measures.py` and `schemas/warnings.py`.",
        "",
        "## Measures",
        "",
        "Any of these can be the `measure` of a [sizing](planning.md).",
        "One that does not apply, or is infinite, is `null`.",
        "",
        "| Name | Unit | Meaning |",
        "|---|---|---|",
        *measures,
        "",
        "## Warnings",
        "",
        "An answer with status 200 lists what you should know about it in `warnings`, each as",
        '`{"code", "detail", "pointer"}`.',
        "`pointer` is `null` unless one field is concerned.",
        "",
        "| `code` | In short | Meaning |",
        "|---|---|---|",
        *warnings,
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
