.PHONY: mutate

mutate: simulators $(VENV)/.with-flows ## Plant 240 faults in the RTL and count the kills; ARGS='--seed N --only TEXT'
	PYTHONPATH=scripts $(BIN)/python -m mutation $(ARGS)
