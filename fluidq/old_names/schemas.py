"""The old name of `fluidq.schemas`."""

from fluidq.old_names import redirect

redirect(__name__)
