"""Reads a trace as people save it: bytes, to a table, to series, to timed values."""

from fluidq.service.traces.clock import DAY, Clock
from fluidq.service.traces.reader import read_each, read_trace
from fluidq.service.traces.samples import Events, Samples

__all__ = ["DAY", "Clock", "Events", "Samples", "read_each", "read_trace"]
