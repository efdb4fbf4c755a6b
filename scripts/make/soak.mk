.PHONY: soak

soak: $(if $(filter --scheduler%,$(ARGS)),$(VENV)/.with-dask,$(CORE)) ## Score 10 million random events on the RTL; ARGS='--seeds N --scheduler ADDRESS ...'
	$(BIN)/python -m unison_kv_tb.soak $(ARGS)
