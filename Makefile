PYTHON ?= python3
BYTECODE ?= --compile-bytecode
BIN := .venv/bin

.PHONY: demo test lint stack image benchmarks reference lock

demo: .venv/installed
	$(BIN)/ffa demo

test: .venv/installed
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

stack: .venv/installed
	$(BIN)/python -m infra.stack

image: .venv/installed
	$(BIN)/python -m infra.rehearsal

benchmarks: .venv/installed
	$(BIN)/python -m benchmarks

reference: .venv/installed
	$(BIN)/python -m docs.generate

lock: .venv/installed
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml -o requirements.txt

# Bytecode is compiled now, since imports are several times slower without it.
.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ffa needs Python 3.11 or newer: make PYTHON=python3.12")'
	test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet --constraint requirements.txt uv; }
	$(BIN)/uv pip install --quiet --python $(BIN)/python $(BYTECODE) -r requirements.txt -e .
	touch $@
