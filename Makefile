PYTHON ?= python3
EDITION ?= bundled
FROM ?=
BIN := .venv/bin
UV := uv==0.13.15

.PHONY: setup reproduce reference test test-slow lint lab bench lock

setup: .venv/.installed

.venv/.installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(UV)
	$(BIN)/uv pip install --quiet --python .venv --compile-bytecode --require-hashes -r requirements.lock
	$(BIN)/uv pip install --quiet --python .venv --no-deps --editable .
	$(BIN)/python -m compileall -q lib
	touch $@

reproduce: setup
ifeq ($(EDITION),public)
	$(BIN)/cohortlab fetch $(if $(FROM),--from "$(FROM)")
endif
	$(BIN)/cohortlab run --edition $(EDITION)
	@# An edited notebook may rightly differ, so this reports and never fails the build.
	@$(BIN)/cohortlab verify --edition $(EDITION) || true

reference: setup
	$(BIN)/cohortlab fetch $(if $(FROM),--from "$(FROM)")
	$(BIN)/cohortlab run --edition bundled
	$(BIN)/cohortlab run --edition public
	$(BIN)/python -m cohortlab.runner.reference

test: setup
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow"

test-slow: setup
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: setup
	$(BIN)/cohortlab lab

bench: setup
	$(BIN)/uv pip install --quiet --python .venv --constraints requirements.lock -r pyproject.toml --extra bench
	$(BIN)/cohortlab fetch $(if $(FROM),--from "$(FROM)")
	for script in benchmarks/*.py; do $(BIN)/python $$script || exit; done

lock: setup
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--generate-hashes --no-annotate --custom-compile-command "make lock" -o requirements.lock
