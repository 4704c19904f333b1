PYTHON ?= python3
BIN := .venv/bin

# The tests start the command hundreds of times; without cached bytecode each start takes twice as long.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-all lint benchmarks versions

demo: .venv/has-product
	$(BIN)/stridewatch demo $(ARGS)

# Many tests wait on servers and devices, so four at a time keep even two cores busy.
PYTEST := $(BIN)/pytest -n 4 --dist worksteal -p no:schemathesis

test: .venv/warm
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/warm
	$(PYTEST) -m slow $(ARGS)

test-all: .venv/warm
	$(PYTEST) $(ARGS)

lint: .venv/has-dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	PATH="$(CURDIR)/$(BIN):$$PATH" npm run --silent lint

benchmarks: .venv/has-bench .venv/warm
	$(BIN)/python -m benchmarks $(ARGS)

versions: .venv/has-dev
	$(BIN)/python -m scripts.try_versions $(ARGS)

node_modules: package.json scripts/api-types/package.json
	npm install --silent --no-audit --no-fund
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stridewatch needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# uv installs in a tenth of pip's time, but does not read pip's settings, so pip has the last try.
.venv/has-%: WANTED = --quiet -c constraints.txt -e ".$(if $(filter product,$*),,[$*])"
.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv."
	@$(BIN)/python -m pip install --quiet -c constraints.txt uv \
		&& $(BIN)/uv pip install --python $(BIN)/python $(WANTED) \
		|| $(BIN)/python -m pip install $(WANTED)
	@touch $@ $(if $(filter dev bench,$*),.venv/has-test) .venv/has-product

.venv/warm: .venv/has-test
	@echo "Compiling, which takes a minute the first time."
	@$(BIN)/python -m tests.support.warm_up
	@touch $@
