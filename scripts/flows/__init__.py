"""Synthesis, place and route, and timing with open tools: `make synth` and `make dse`."""
