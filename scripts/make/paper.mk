# Finished cells are cached, so an interrupted run resumes and a second one takes seconds.
# ARGS takes any flag of `unison-kv study`, such as --jobs 8 or --scheduler ADDRESS.

PAPER_NEEDS := $(VENV)/.with-report $(if $(findstring --scheduler,$(ARGS)),$(VENV)/.with-dask)

.PHONY: paper plot

paper: $(PAPER_NEEDS) ## Run the paper's nine studies; writes build/paper/report.html
	$(BIN)/unison-kv study all --html build/paper/report.html --plot build/paper/gain.svg $(ARGS)
	@echo "The report is build/paper/report.html"

plot: $(PAPER_NEEDS) ## Redraw the README's plot
	$(BIN)/unison-kv study main --plot docs/img/gain.svg $(ARGS)
