PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The driver's CUDA version picks the extra; without a driver this is empty.
CUDA_EXTRA = $(shell nvidia-smi 2>/dev/null | awk '/CUDA Version: *1[3-9]/ {new = 1} END {if (NR) print new ? "cuda13" : "cuda12"}')

.PHONY: demo test test-gpu lint clean
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed $(CUDA_EXTRA:%=$(VENV)/.with-%)
	$(BIN)/gpu-sched solve data/orders.csv

test: $(VENV)/.with-test $(VENV)/.with-gurobi $(VENV)/.with-cluster
	$(BIN)/pytest -n auto --maxprocesses 8 -m "not gpu"

test-gpu: $(VENV)/.with-test $(CUDA_EXTRA:%=$(VENV)/.with-%)
	GPU_SCHED_REQUIRE_GPU=1 $(BIN)/pytest -n 2 -m gpu

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpu-sched needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$*]"
	@touch $@
