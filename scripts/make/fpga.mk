.PHONY: fpga fpga-sim

fpga: $(VENV)/.with-flows ## Build the ULX3S bitstream and synthesize the Zynq top; ARGS='--size 25k'
	$(BIN)/python scripts/build_boards.py $(ARGS)

fpga-sim: $(VENV)/.with-board ## Replay over a serial port on the simulated ULX3S; TRACE=, ARGS=
	@$(BIN)/python scripts/simulate_board.py $(if $(TRACE),"$$TRACE") $(ARGS)
