"""Between the wire and the solver: bytes to requests to models, and answers back to bytes.

Nothing here knows of HTTP, caches or executors. Every failure is a `ProblemError`.
"""
