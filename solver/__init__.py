"""Markov-modulated fluid queues: models in, result objects out."""
