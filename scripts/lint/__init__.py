"""The RTL's lint: part of `make lint`."""
