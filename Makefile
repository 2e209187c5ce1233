PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint notebooks

demo: $(VENV)/.installed
	@$(BIN)/python -c "import neo_opt as neo; \
	graph = neo.datasets.les_miserables(); \
	print(neo.solve(neo.Problem.from_graph(graph, k=2, alpha=0.2, weighted=False)))"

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

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ $(VENV)/.installed
