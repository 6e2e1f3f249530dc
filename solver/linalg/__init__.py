"""Markov chains, M-matrices and transforms, each entry accurate to its own size. No fluid here."""
