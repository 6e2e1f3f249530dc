"""The rule for systems that take neither a heavy tail nor a low priority."""

from collections.abc import Iterable

from fluidq.solver.errors import FieldPath, InvalidModelError, UnsupportedError
from fluidq.solver.sources.source_classes import Source


def check_sources(sources: Iterable[tuple[FieldPath, Source]]) -> None:
    for path, source in sources:
        if period := source.heavy_period:
            raise UnsupportedError(
                "A heavy tail is solved only for one source on one link. Fit a hyperexponential "
                "period in its place.",
                (*path, period),
            )
        if name := source.low_priority_field:
            raise InvalidModelError(
                "Only the sources of a space_priority model have a low priority. "
                "Use that type, or leave this field out.",
                (*path, name),
            )
