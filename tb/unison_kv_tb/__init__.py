"""Benches and engines that run the RTL and score it against the model."""
