.PHONY: formal

formal: $(VENV)/.with-flows $(VENV)/.with-verify ## Prove the RTL's properties; ARGS='--only NAME' or --faults
	PYTHONPATH=scripts $(BIN)/python -m formal $(ARGS)
