PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-slow test-paced lint lock

install: .venv/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cellwatch needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv

# The product alone, with no extras.
.venv/runtime: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	touch $@

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch .venv/runtime $@

demo: .venv/runtime
	$(BIN)/cellwatch demo

test: install
	$(BIN)/pytest --numprocesses 4 --dist loadfile -m "not paced and not slow"

test-slow: install
	$(BIN)/pytest --numprocesses 2 -m slow

# One at a time, because they hold alarms to the clock.
test-paced: install
	$(BIN)/pytest -m paced

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock:
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
