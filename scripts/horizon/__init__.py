"""The horizon policy beside its rivals: `make horizon`."""
