"""One source with heavy-tailed on-periods, which has no matrix form."""
