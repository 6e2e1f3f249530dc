"""What goes over the wire: requests, responses, problems, limits and the canonical form."""
