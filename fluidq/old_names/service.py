"""The old name of `fluidq.service`."""

from fluidq.old_names import redirect

redirect(__name__)
