"""The cocotb regression behind `make sim`: what runs where, and its verdict."""
