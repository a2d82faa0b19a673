# Each target builds the virtual environment it needs.
PYTHON ?= python3
VENV ?= .venv

.PHONY: example test lint docs fuzz coverage benchmark

example: $(VENV)/.base
	$(VENV)/bin/closedbh adjust examples/study --like padj -o supplement.xlsx --report report.html --volcano figure.pdf

test: $(VENV)/.dev
	$(VENV)/bin/python -m pytest --numprocesses auto --maxprocesses 4

lint: $(VENV)/.dev $(VENV)/.layers
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

docs: $(VENV)/.docs
	$(VENV)/bin/jupyter-nbconvert --execute --to markdown docs/start/notebook.ipynb
	PYTHONPATH=tools $(VENV)/bin/zensical build --strict --clean

fuzz: $(VENV)/.dev
	FUZZ_EXAMPLES=5000 $(VENV)/bin/python -m pytest --numprocesses auto tests/tables/reading/test_fuzz.py

# Compiled code reports no coverage, so this runs the kernels as Python.
coverage: $(VENV)/.dev
	NUMBA_DISABLE_JIT=1 $(VENV)/bin/python -m pytest --numprocesses auto -m "not large" \
		--cov src/closedbh/_core/kernels --cov-branch --cov-report term-missing \
		tests/core/kernels/test_kernels.py tests/core/procedures tests/simulation \
		tests/arrays/test_horizon.py tests/arrays/test_inputs.py

benchmark: $(VENV)/.dev
	$(VENV)/bin/python benchmarks/speed.py

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet -e ".[plot]"
	touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet -e ".[dev]"
	touch $@

# These two install a dependency group, which needs pip 25.1.
$(VENV)/.docs $(VENV)/.layers: $(VENV)/.%: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet "pip>=25.1"
	$(VENV)/bin/python -m pip install --quiet -e . --group $*
	touch $@
