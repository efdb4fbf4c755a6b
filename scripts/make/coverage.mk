.PHONY: coverage

coverage: simulators ## Run the regression, and hold its coverage to the goals; SEED=
	@$(BIN)/python -m unison_kv_tb.coverage.report $(if $(SEED),--seed '$(SEED)')
