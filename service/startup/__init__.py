"""Starts `fluidq serve` and `fluidq worker`. It imports little until the fork server is up."""
