"""What the cache and the job store share of Redis: connections, and large values in chunks."""
