"""A second solver, in ball arithmetic, and random models to hold the first one against it."""
