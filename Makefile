PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test lint texts

# Flags for `relia serve` go in ARGS: make run ARGS="--port 8080"
run: .venv/has-relia
	@exec $(BIN)/relia serve $(ARGS)

test: .venv/has-dev-tools
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/has-dev-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Brings each sr.po up to date with the source, leaving new texts for you to translate.
texts: .venv/has-dev-tools
	$(BIN)/python tests/catalogues.py

.venv/has-relia: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "relia needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	@echo "Installing relia into .venv (a minute or two, once)"
	@$(PYTHON) -m venv .venv
	@$(INSTALL) --editable .
	@touch $@

.venv/has-dev-tools: .venv/has-relia
	@$(INSTALL) --editable '.[dev]'
	@touch $@
