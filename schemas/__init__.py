"""What goes over the wire: requests, responses, problems, limits and the canonical form."""

if __name__ == "schemas":  # A checkout's folder, imported under its old name.
    from fluidq.old_names import redirect

    redirect(__name__)
