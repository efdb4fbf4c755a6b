.PHONY: sim simulators

simulators: $(VENV)/.with-verify
	@scripts/need-packages ccache $(if $(filter verilator,$(SIM)),,iverilog) \
	  $(if $(filter 1,$(WAVES)),liblz4-dev zlib1g-dev)

sim: simulators ## Run the cocotb regression; SIM=, RUN=, TEST=, SEED=, WAVES=1
	@$(BIN)/python -m unison_kv_tb.regression $(if $(SIM),--sim '$(SIM)') \
	  $(if $(RUN),--run '$(RUN)') $(if $(TEST),--test '$(TEST)') $(if $(SEED),--seed '$(SEED)') \
	  $(if $(filter 1,$(WAVES)),--waves) $(ARGS)
