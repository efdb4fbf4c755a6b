.PHONY: horizon

horizon: $(CORE) ## Compare horizon with unison and lru-release, on the model
	$(BIN)/python scripts/evaluate_horizon.py $(if $(filter-out auto,$(JOBS)),--jobs $(JOBS))
