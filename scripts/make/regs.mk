.PHONY: regs

regs: $(VENV)/.with-verify ## Regenerate all that derives from rtl/unison.rdl
	$(BIN)/python scripts/gen_regs.py
