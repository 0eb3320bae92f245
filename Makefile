PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install serve test lint schema benchmark

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

serve: install
	@exec $(BIN)/infimum serve $(ARGS)

test: install
	$(BIN)/infimum compile
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

schema: install
	$(BIN)/python -m infimum_api.openapi > docs/openapi.json

benchmark: install
	$(BIN)/python -m benchmarks $(ARGS)
