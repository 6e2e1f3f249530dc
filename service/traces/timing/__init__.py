"""From a series to timed values. Every rule about time stands here, for all formats."""
