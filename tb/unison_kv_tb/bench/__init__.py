"""The pyuvm environment. It runs inside a simulator, and touches only the top module's ports."""
