"""The process from which solver processes are forked, with the solver already imported."""

import multiprocessing
import os
from multiprocessing import forkserver

from fluidq.service.settings import Settings

FORK_SERVER = multiprocessing.get_context("forkserver")

_BLAS_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Otherwise glibc gives a solve's large arrays back at once, and each new one is paged in again.
# These are the limits to which it raises itself after an array of 32 MB.
_HEAP_LIMITS = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}


def start_fork_server(settings: Settings) -> None:
    """Returns at once. Call it before importing numpy: the two imports then run side by side."""
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, str(settings.blas_threads)))
    os.environ.update(_HEAP_LIMITS | os.environ)
    # Otherwise a file such as `random.py` in the working directory would be imported.
    os.environ["PYTHONSAFEPATH"] = "1"
    FORK_SERVER.set_forkserver_preload(["fluidq.service.execution.child"])
    forkserver.ensure_running()
