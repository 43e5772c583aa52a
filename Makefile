PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
BENCHMARKS = speed scaling journal by_hand parallel wall_time reading few_evaluations tuning continuous \
	search_cv importance many_genes borders annealer discrete fronts noise study tsp

.PHONY: demo test lint floors bench

demo: $(VENV)/has-core
	$(BIN)/assisted-ga paper

test: $(VENV)/has-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

floors: $(VENV)-floors/installed
	$(VENV)-floors/bin/python .ci/smoke.py

bench: $(VENV)/has-bench
	set -e; for name in $(BENCHMARKS); do OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$$name; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@

$(VENV)-floors/installed: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) .ci/floors.py > $(@D)/floors.txt
	$(@D)/bin/python -m pip install --quiet --no-compile --only-binary :all: --no-binary assisted-ga \
		--constraint $(@D)/floors.txt --editable '.[all]'
	touch $@
