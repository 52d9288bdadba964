PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test install bench format

demo: $(INSTALLED)
	$(BIN)/lifedb demo

test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

install: $(INSTALLED)

# For instance: make bench BENCH="--only world"
bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(BENCH)

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev,formats]"
	$(BIN)/python -m compileall -q lifedb cli migrations seed
	touch $@
