PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Each test process gets one core.
export OMP_NUM_THREADS = 1

.PHONY: demo test lint docs notebooks bench

demo: $(VENV)/has-product
	$(BIN)/sapg-opt optimize trough-330 --choose integration --choose temperatures --out results

test: $(VENV)/has-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-product
	$(BIN)/sapg-opt schema > docs/case.schema.json
	$(BIN)/sapg-opt schema --markdown > docs/case-file.md
	$(BIN)/python docs/api_page.py > docs/api.md

notebooks: $(VENV)/has-dev
	$(BIN)/python notebooks/store_outputs.py

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks

$(VENV)/has-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter product,$*),,[$*])'
	touch $@
