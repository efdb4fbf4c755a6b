"""The FPGA boards: `make fpga` and `make fpga-sim`."""
