"""Converts a request's units and fits its traces, so that an operation sees only plain numbers."""
