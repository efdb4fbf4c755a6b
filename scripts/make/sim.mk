.PHONY: sim simulators libpython

# cocotb embeds Python, and Debian ships the shared library apart from the interpreter.
libpython: $(CORE)
	@$(BIN)/python -m find_libpython >/dev/null 2>&1 || scripts/need-packages \
	  "$$($(BIN)/python -c 'import sys; print(f"libpython3.{sys.version_info.minor}")')"

setup: libpython

simulators: $(VENV)/.with-verify libpython
	@scripts/need-packages ccache $(if $(filter verilator,$(SIM)),,iverilog) \
	  $(if $(filter 1,$(WAVES)),liblz4-dev zlib1g-dev)

sim: simulators ## Run the cocotb regression; SIM=, RUN=, TEST=, SEED=, WAVES=1
	@$(BIN)/python -m unison_kv_tb.regression $(if $(SIM),--sim '$(SIM)') \
	  $(if $(RUN),--run '$(RUN)') $(if $(TEST),--test '$(TEST)') $(if $(SEED),--seed '$(SEED)') \
	  $(if $(filter 1,$(WAVES)),--waves) $(ARGS)
