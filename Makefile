PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --editable

.PHONY: install serve test fuzz lint schema benchmark

install: .venv/installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) '.[plot]'
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) '.[dev]'
	@touch $@ .venv/installed

serve: install
	@exec $(BIN)/infimum serve $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m compileall -q core api workers cli checker
	$(BIN)/infimum compile
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

fuzz: .venv/installed-dev
	$(BIN)/python -m tests.fuzz $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

schema: install
	$(BIN)/python -m infimum_api.app > docs/openapi.json

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)
