PYTHON ?= python3
BIN := .venv/bin
LAYERS := data solvers clearing formulations strategies studies

.PHONY: demo test docs lint types

demo: .venv/installed
	$(BIN)/gridbid run examples/duopoly.toml --out build/demo --overwrite

test: .venv/installed-dev
	$(BIN)/pytest -n auto

docs: .venv/installed-docs
	$(BIN)/python docs/site/build.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/check_imports.py $(LAYERS)

# mypy needs the folders in the shape they are installed in.
types: .venv/installed-dev
	mkdir -p build/typed/gridbid
	for layer in $(LAYERS); do ln -sfn ../../../$$layer build/typed/gridbid/$$layer; done
	MYPYPATH=build/typed $(BIN)/mypy -p gridbid

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@ .venv/installed
