PYTHON ?= python3
BIN = .venv/bin

.PHONY: verify test lint soundness bench bytecode

verify: .venv/runs bytecode
	$(BIN)/verifier check

test: .venv/tests bytecode
	$(BIN)/pytest -q -n 2

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

soundness: .venv/tests
	$(BIN)/pytest -q -s tests/soundness --long

bench: .venv/tests bytecode
	$(BIN)/pytest -q benchmarks

# As pip does for an installed copy. Where Python writes none itself, each worker would compile anew.
bytecode: .venv/runs
	$(BIN)/python -m compileall -q verifier

.venv/runs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/tests: .venv/runs
	$(BIN)/pip install -q -e '.[test]'
	touch $@
