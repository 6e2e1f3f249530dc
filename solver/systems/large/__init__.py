"""Multiplexers, spacers and leaky buckets, answered without their matrix form."""
