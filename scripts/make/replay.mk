.PHONY: replay

REPLAY_NEEDS := $(if $(filter --html%,$(ARGS)),$(VENV)/.with-report,$(CORE)) \
  $(if $(filter --port%,$(ARGS)),$(VENV)/.with-board) \
  $(if $(filter verilator icarus,$(SIM)),libpython)
REPLAY_PACKAGES := $(if $(filter icarus,$(SIM)),iverilog) \
  $(if $(filter %.fst,$(ARGS)),liblz4-dev zlib1g-dev)

replay: $(REPLAY_NEEDS) ## Replay a trace on the RTL; TRACE=file SIM=native|verilator|icarus|model ARGS='...'
	@scripts/need-packages $(REPLAY_PACKAGES)
	@$(BIN)/unison-kv replay $(if $(TRACE),"$$TRACE") $(if $(SIM),--engine $(SIM)) $(ARGS)
