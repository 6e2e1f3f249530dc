"""The stages between a checked request and its operation, and back. Start at `pipeline.py`."""
