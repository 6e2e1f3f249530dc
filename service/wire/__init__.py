"""From bytes to checked requests, and from answers and failures back to bytes.

Nothing here knows of HTTP, caches or executors. Every failure is a `ProblemError`.
"""
