PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
BENCHMARKS = $(basename $(notdir $(wildcard benchmarks/[a-z]*.py)))

.PHONY: demo test lint floors bench quick

demo: $(VENV)/has-core
	$(BIN)/assisted-ga paper

test: $(VENV)/has-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

floors: $(VENV)-floors/installed
	$(VENV)-floors/bin/python .ci/smoke.py

bench: $(VENV)/has-bench
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

quick: $(addprefix quick-,$(BENCHMARKS))

quick-%: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.$* --quick > /dev/null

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
