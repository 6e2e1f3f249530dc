"""The sizes beyond which a method is refused or not used. `schemas.limits` has the settings."""

DENSE_STATES = 20_000
"""Of a named model's matrix form. One dense generator of this size takes 3 GB."""

LIKELY_STATES = 1_000_000
"""That the large route keeps, unless its caller allows more. They take about 2 GB."""

INVERTED_TAIL_STATES = 600
"""Of a tail behind other traffic, which solves a complex Riccati equation at many points."""

SHARING_CLASS_STATES, SHARING_STATES = 50, 500
"""Of one class under weighted sharing, and of both together. So many take about half a minute."""

TWO_LEVEL_SHAPER_STATES = 200
"""Beyond these, even the fewest stages of the bucket take too long."""

FITTED_STATES = 128
"""Of a source fitted to a trace. Time grows with their cube, and more gain little."""

BUILT_SAMPLES = 2_000_000
"""Of a trace with bursts laid over it. A longer one is tabulated, and never built."""

CAPTURE_SAMPLES = 250_000
"""Of the capture of bursts under such a trace. Each replay takes this many at some 16 rates."""
