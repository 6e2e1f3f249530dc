"""Runs operations in solver processes, and holds the `local` executor."""
