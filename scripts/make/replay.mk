.PHONY: replay

# FST waves need the two libraries, and so does the cocotb bench's Verilator build.
REPLAY_PACKAGES := $(if $(filter icarus,$(SIM)),iverilog) \
  $(if $(filter verilator,$(SIM))$(filter --waves%,$(ARGS)),perl liblz4-dev zlib1g-dev)

replay: $(if $(filter --html%,$(ARGS)),$(VENV)/.with-report,$(CORE)) ## Replay a trace on the RTL; TRACE=file SIM=native|verilator|icarus|model ARGS='...'
	@scripts/need-packages $(REPLAY_PACKAGES)
	@$(BIN)/unison-kv replay $(if $(TRACE),"$$TRACE") $(if $(SIM),--engine $(SIM)) $(ARGS)
