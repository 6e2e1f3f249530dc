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


def start_fork_server(settings: Settings) -> None:
    """Returns at once. Call it before importing numpy: the two imports then run side by side."""
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, str(settings.blas_threads)))
    # Otherwise a file such as `random.py` in the working directory would be imported.
    os.environ["PYTHONSAFEPATH"] = "1"
    FORK_SERVER.set_forkserver_preload(["fluidq.service.execution.child"])
    forkserver.ensure_running()
