"""Formal proofs of the RTL with SymbiYosys: `make formal`. The properties are in tb/formal."""
