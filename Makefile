PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
BENCHMARKS = speed scaling parallel continuous discrete study tsp

.PHONY: demo test lint bench

demo: $(VENV)/has-core
	$(BIN)/assisted-ga paper

test: $(VENV)/has-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/has-bench
	set -e; for name in $(BENCHMARKS); do OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$$name; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
