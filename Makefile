PYTHON ?= python3
BIN = .venv/bin

# An idle process takes half of the other's tests, so neighbours, which share work, stay together.
# Bytecode is kept, or each pytest that starts would rewrite the asserts of its plugins anew.
PYTEST = PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 2 --dist worksteal
# The docstrings and the commands reach every package. The others try the lower ones directly.
QUICK = tests/api tests/cli tests/claims/test_claims.py tests/exact/test_polynomials.py \
	tests/expressions/test_tree.py tests/lattice/test_reading.py tests/numeric \
	tests/parsing/test_parser.py

.PHONY: verify quick test lint soundness bench bytecode

verify: .venv/runs bytecode
	$(BIN)/verifier check

quick: .venv/tests bytecode
	$(PYTEST) $(QUICK)

test: .venv/tests bytecode
	$(PYTEST)

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

soundness: .venv/tests bytecode
	$(PYTEST) -rP tests/soundness --long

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
