.PHONY: driver-test fusesoc

driver-test: $(CORE) ## Run the C driver against the RTL on a real trace, or on TRACE=
	$(BIN)/python scripts/driver_test.py $(if $(TRACE),"$$TRACE")

fusesoc: $(VENV)/.with-fusesoc $(VENV)/.with-flows ## Run unison.core's lint, sim and synth targets
	@scripts/need-packages iverilog perl tcl
	$(BIN)/python scripts/run_fusesoc.py lint sim synth
