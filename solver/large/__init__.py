"""Multiplexers of many sources, solved without the dense matrices of their product chain."""
