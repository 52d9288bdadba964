PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest
INSTALLED := .venv/installed

.PHONY: demo test oldest install bench format

demo: $(INSTALLED)
	$(BIN)/lifedb demo

test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

# The demo and its exports on the oldest versions that pyproject.toml allows, with a server of their own.
oldest:
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet uv
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST)/bin/python --resolution lowest-direct .
	set -e; unset LIFEDB_URL; export LIFEDB_HOME="$$(mktemp -d)" PATH="$(abspath $(OLDEST))/bin:$$PATH"; \
	trap 'lifedb server stop; rm -rf "$$LIFEDB_HOME"' EXIT; cd "$$LIFEDB_HOME"; \
	lifedb demo; lifedb verify; \
	for file in tables.csv tables.parquet tables.xlsx; do lifedb export -o $$file; lifedb load $$file --dataset $$file; done; \
	lifedb report --dataset examples --place Mexico -o report.html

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
