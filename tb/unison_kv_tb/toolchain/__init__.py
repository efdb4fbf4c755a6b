"""Finds the simulators, builds the RTL with them, and keeps the builds."""
