"""What feeds a named system: periods, classes of sources, and the traffic that they add up to."""
