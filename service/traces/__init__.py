"""Reads a trace as people save it: text or a workbook, to columns, to one series, to samples."""

from fluidq.service.traces.reader import read_trace
from fluidq.service.traces.samples import Samples

__all__ = ["Samples", "read_trace"]
