.PHONY: synth dse

synth: $(VENV)/.with-flows ## Size, Fmax and power on Xilinx 7, ECP5 and standard cells; LIBERTY=, ARGS=
	@scripts/need-packages opensta $(if $(LIBERTY),,qflow-tech-osu018)
	PYTHONPATH=scripts $(BIN)/python -m flows.synth $(if $(LIBERTY),--liberty "$$LIBERTY") $(ARGS)

dse: $(VENV)/.with-flows $(VENV)/.with-report ## Sweep slots, rankers and dividers, and plot them; ARGS='--slots 16 64'
	PYTHONPATH=scripts $(BIN)/python -m flows.dse $(ARGS)
