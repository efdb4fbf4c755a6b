"""Scores any engine that runs the RTL against the model. The engines are in `unison_kv_tb`."""
