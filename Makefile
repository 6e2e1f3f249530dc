PYTHON ?= python3
# Not taken from the environment, where HOST is often the name of the machine.
HOST = 127.0.0.1
PORT = 8000
BIN := .venv/bin
OLDEST := .venv/oldest
TESTS = tests
BIOME := .venv/biome-2.6.12

.PHONY: serve test test-oldest lint lint-python lint-page openapi benchmark survey load

serve: .venv/installed
	$(BIN)/fluidq serve --host $(HOST) --port $(PORT)

test: .venv/installed-dev .venv/node
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# With each dependency at its lower bound.
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest --numprocesses 2 --dist loadfile $(TESTS)

lint: lint-python lint-page

lint-python: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-page: $(BIOME)
	$(BIOME)/node_modules/.bin/biome ci --error-on-warnings

openapi: .venv/installed
	$(BIN)/python -m fluidq.service.api > .venv/openapi.json
	mv .venv/openapi.json openapi.json
	$(BIN)/python -m tests.docs.reference

benchmark: .venv/installed-dev .venv/installed-benchmark
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.batch
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.priority
	$(BIN)/python -m benchmarks.low_priority
	$(BIN)/python -m benchmarks.transient
	$(BIN)/python -m benchmarks.delay
	$(BIN)/python -m benchmarks.control
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.large
	$(BIN)/python -m benchmarks.traces
	$(BIN)/python -m benchmarks.fit
	$(BIN)/python -m benchmarks.sizing

survey: .venv/installed-dev
	$(BIN)/python -m benchmarks.survey
	$(BIN)/python -m benchmarks.survey --stacked
	$(BIN)/python -m benchmarks.large_survey

load: .venv/installed-dev
	$(BIN)/python -m benchmarks.load

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fluidq needs Python 3.11 or later. Name one, as in: make serve PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --editable .
	touch $@

# uv is three times as fast. It does not read pip's settings, such as a private index.
.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --quiet uv
	$(BIN)/uv pip install --python $(BIN)/python --compile-bytecode --editable '.[$*]' \
		|| $(BIN)/pip install --disable-pip-version-check --editable '.[$*]'
	touch $@ .venv/installed

.venv/node: Makefile | $(BIN)/pip
	if command -v npm >/dev/null; then \
		npm install --prefix $@ --silent --no-audit --ignore-scripts \
			openapi-typescript@7 typescript@5 newman@6.2.2 && touch $@; \
	fi

.venv/biome-%: | $(BIN)/pip
	npm install --prefix $@ --silent --no-audit --ignore-scripts @biomejs/biome@$*

$(OLDEST)/installed: pyproject.toml | .venv/installed-dev
	$(BIN)/uv venv --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip compile --quiet --python $(OLDEST) --resolution lowest-direct --no-deps \
		--only-binary :all: pyproject.toml --output-file $(OLDEST)/bounds.txt
	$(BIN)/uv pip install --python $(OLDEST) --constraint $(OLDEST)/bounds.txt --editable '.[dev]'
	touch $@
