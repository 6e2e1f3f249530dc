"""The stationary distribution: regimes as slabs, borders as a chain, then the density's readers."""
