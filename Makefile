PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow compile lint docs pictures install

run: .venv/installed
	$(BIN)/eventscope serve $(ARGS)

test: compile
	$(BIN)/pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

test-slow: compile
	$(BIN)/pytest -n 2 -m slow $(ARGS)

compile: install
	$(BIN)/python -m eventscope_app.server.precompile backwards & $(BIN)/python -m eventscope_app.server.precompile; wait

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/sphinx-build -q -W --keep-going -c docs . build/manual
	@echo "The manual is at build/manual/index.html"

pictures: compile
	$(BIN)/python -m docs.draw_pictures $(ARGS)

install: .venv/installed-dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("eventscope needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# Compiling every package to bytecode takes most of an install, and only a few are ever imported.
.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --no-compile -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e '.[dev]'
	touch $@ .venv/installed
