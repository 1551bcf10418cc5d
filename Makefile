PYTHON ?= python3
BIN := .venv/bin
# Node comes from PyPI, into the same environment. The tools that npm starts look for it on the path.
NPM := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/npm
# What `make quick` leaves out: tests that start a browser, a server or a build, and studies of many runs.
SLOW := --ignore tests/browser --ignore tests/test_install.py --ignore tests/test_docs.py \
	--ignore tests/release/test_commands.py --ignore tests/analysis/test_false_accurate.py \
	--deselect tests/analysis/test_fit.py::test_fifty_noisy_data_sets

.PHONY: run test quick lint format bench container-check

run: .venv/run.stamp
	$(BIN)/popdash $(ARGS)

test: lint
	sh scripts/system-packages.sh
	$(NPM) test --silent
	$(BIN)/pytest $(ARGS)

quick: lint
	$(NPM) test --silent
	$(BIN)/pytest $(SLOW) $(ARGS)

lint: node_modules/install.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(NPM) run --silent lint

format: node_modules/install.stamp
	$(BIN)/ruff format .
	$(NPM) run --silent format

bench: .venv/test.stamp
	sh scripts/system-packages.sh
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks $(ARGS)

container-check: .venv/test.stamp
	bash scripts/container-check.sh

.venv/run.stamp: requirements.txt pyproject.toml
	pins=$$($(PYTHON) scripts/pins.py) && \
		{ test -x $(BIN)/pip || $(PYTHON) -m venv .venv; } && \
		$(BIN)/pip install --quiet $$pins -e .
	touch $@

.venv/test.stamp: .venv/run.stamp requirements-test.txt
	$(BIN)/pip install --quiet -c requirements.txt -r requirements-test.txt
	touch $@

node_modules/install.stamp: .venv/test.stamp package.json package-lock.json
	$(NPM) ci --loglevel=error
	touch $@
