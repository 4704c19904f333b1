PYTHON ?= python3
BIN := .venv/bin

# The tests start the command hundreds of times; without cached bytecode each start takes twice as long.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint benchmarks

demo: .venv/has-product
	$(BIN)/stridewatch demo $(ARGS)

# Many tests wait on servers and devices, so four at a time keep even two cores busy.
test: .venv/has-test
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

lint: .venv/has-dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	npm run --silent lint

benchmarks: .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

node_modules: package.json
	npm install --silent --no-audit --no-fund
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stridewatch needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two the first time."
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".$(if $(filter product,$*),,[$*])"
	@touch $@ $(if $(filter dev bench,$*),.venv/has-test) .venv/has-product
