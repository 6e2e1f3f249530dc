"""A small reader for each format. Each gives an `Export`, and knows no rule about time."""

from fluidq.service.traces.formats.recognition import read_export

__all__ = ["read_export"]
