"""The C driver against the RTL: `make driver-test`."""
