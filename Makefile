PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Pip would byte-compile every file that it installs. Python does so for the few that are imported.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint notebooks docs data

demo: $(VENV)/.installed
	@$(BIN)/python docs/demo.py

test: lint
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# SAVE=--inplace stores the new outputs.
notebooks: $(VENV)/.dev
	ls notebooks/*.ipynb | OPENBLAS_NUM_THREADS=1 xargs -P 2 -n 1 $(BIN)/jupyter-execute $(SAVE)

docs: $(VENV)/.dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
		--doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

data: $(VENV)/.dev
	$(BIN)/python -m benchmarks.fetch

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[dev]"
	@touch $@ $(VENV)/.installed
