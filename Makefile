PYTHON ?= python3
BIN := .venv/bin
WARM_UP = $(BIN)/python -m mirp.solving.warm_up
READY := .venv/.ready

.PHONY: demo install test lint lab reports

demo: $(READY)
	$(BIN)/mirp report data/atlantic-ammonia --time-limit 10 --out out/demo

install: $(READY)

# `make install UV=uv` installs with uv, which is quicker than pip.
# Compiling the searches takes a minute or two, once.
$(READY): pyproject.toml
ifdef UV
	$(UV) venv --quiet --seed --allow-existing --python $(PYTHON) .venv
	$(UV) pip install --quiet --python $(BIN)/python --editable '.[dev]'
else
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
endif
	$(WARM_UP)
	touch $@

test: $(READY)
	$(WARM_UP)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

lab: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab notebooks

# Set MIRPLIB to the folder that holds MIRPLib to include the benchmark notebook.
reports: $(READY)
	$(BIN)/python -m mirp.report.index reports $(MIRPLIB)
