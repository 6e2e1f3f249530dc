PYTHON ?= python3
# Not taken from the environment, where HOST is often the name of the machine.
HOST = 127.0.0.1
PORT = 8000
BIN := .venv/bin

.PHONY: serve test lint openapi benchmark survey load

serve: .venv/installed
	$(BIN)/fluidq serve --host $(HOST) --port $(PORT)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: .venv/installed
	$(BIN)/python -m fluidq.service.api > .venv/openapi.json
	mv .venv/openapi.json openapi.json

benchmark: .venv/installed-dev .venv/installed-benchmark
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.growth

survey: .venv/installed-dev
	$(BIN)/python -m benchmarks.survey

load: .venv/installed-dev
	$(BIN)/python -m benchmarks.load

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fluidq needs Python 3.11 or later. Name one, as in: make serve PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --editable '.[$*]'
	touch $@ .venv/installed
