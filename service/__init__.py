"""HTTP, cache, jobs and executors, and the command, client and page that use them."""

if __name__ == "service":  # A checkout's folder, imported under its old name.
    from fluidq.old_names import redirect

    redirect(__name__)
