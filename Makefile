PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench container-check

run: .venv/run.stamp
	$(BIN)/popdash $(ARGS)

test: lint
	sh scripts/system-packages.sh
	$(BIN)/pytest $(ARGS)

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/test.stamp
	sh scripts/system-packages.sh
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks $(ARGS)

container-check: .venv/test.stamp
	bash scripts/container-check.sh

.venv/run.stamp: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "popdash needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@

.venv/test.stamp: .venv/run.stamp requirements-test.txt
	$(BIN)/pip install --quiet -c requirements.txt -r requirements-test.txt
	touch $@
