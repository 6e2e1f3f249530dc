"""Measurements of speed and accuracy. Each module is a command: python -m benchmarks.NAME."""

import os

# One BLAS thread for everything that is timed. It must be said before numpy is imported.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
