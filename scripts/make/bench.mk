.PHONY: bench

bench: $(VENV)/.with-crosscheck libpython ## Measure cycle counts and replay speed; ARGS='--only cycles|speed'
	@scripts/need-packages iverilog
	PYTHONPATH=scripts $(BIN)/python -m benchmark $(ARGS)
