"""Compares policies on request traces, and runs the paper's studies."""
