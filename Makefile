PYTHON ?= python3
BIN = .venv/bin

.PHONY: verify test lint soundness bench

verify: .venv/runs
	$(BIN)/verifier check --jobs 0

test: .venv/tests
	$(BIN)/pytest -q -n 2

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

soundness: .venv/tests
	$(BIN)/pytest -q -s tests/soundness --long

bench: .venv/tests
	$(BIN)/pytest -q benchmarks

.venv/runs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/tests: .venv/runs
	$(BIN)/pip install -q -e '.[test]'
	touch $@
