"""Merges the regression's coverage, applies the waivers, and reports it against the goals."""
