"""The old name of `fluidq.solver`."""

from fluidq.old_names import redirect

redirect(__name__)
