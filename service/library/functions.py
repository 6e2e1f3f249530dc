"""The operations as functions. Each takes the arguments of the client's method of its name."""

from fluidq.schemas.batch import BatchResponse
from fluidq.schemas.output import OutputResponse
from fluidq.schemas.planning import DimensionResponse, SensitivityResponse, SweepResponse
from fluidq.schemas.sizing import RankResponse, SizeResponse
from fluidq.schemas.solve import SolveResponse
from fluidq.schemas.times import DelayResponse, FirstReturnResponse, PassageResponse
from fluidq.schemas.trace_operations import FitResponse, ReplayResponse, TraceResponse
from fluidq.schemas.transient import TransientResponse
from fluidq.schemas.validate import ValidateResponse
from fluidq.service.client import requests
from fluidq.service.library.in_process import in_process

solve = in_process("solve", requests.solve, SolveResponse)
validate = in_process("validate", requests.solve, ValidateResponse)
dimension = in_process("dimension", requests.dimension, DimensionResponse)
sweep = in_process("sweep", requests.sweep, SweepResponse)
sensitivity = in_process("sensitivity", requests.sensitivity, SensitivityResponse)
batch = in_process("batch", requests.batch, BatchResponse)
delay = in_process("delay", requests.delay, DelayResponse)
passage = in_process("passage", requests.passage, PassageResponse)
first_return = in_process("first-return", requests.first_return, FirstReturnResponse)
transient = in_process("transient", requests.transient, TransientResponse)
output = in_process("output", requests.output, OutputResponse)
trace = in_process("trace", requests.trace, TraceResponse)
replay = in_process("replay", requests.replay, ReplayResponse)
fit = in_process("fit", requests.fit, FitResponse)
size = in_process("size", requests.size, SizeResponse)
rank = in_process("rank", requests.rank, RankResponse)
