"""All that derives from the register description: `make regs`."""
