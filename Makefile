PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TEST_EXTRAS ?= test,gurobi,cluster
LINT_EXTRAS ?= lint

# Empty without an NVIDIA driver.
CUDA_EXTRA := $(shell $(PYTHON) -I gpu_sched/devices/extras.py 2>/dev/null)
WITH_CUDA = $(CUDA_EXTRA:%=$(VENV)/.with-%)

.PHONY: demo test test-long test-gpu lint clean
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed $(WITH_CUDA)
	$(BIN)/gpu-sched solve data/orders.csv

test: $(VENV)/.with-$(TEST_EXTRAS)
	$(BIN)/pytest -n auto --maxprocesses 8 -m "not gpu and not long"

test-long: $(VENV)/.with-$(TEST_EXTRAS)
	$(BIN)/pytest -n auto --maxprocesses 8 -m long

test-gpu: $(VENV)/.with-$(TEST_EXTRAS) $(WITH_CUDA)
	GPU_SCHED_REQUIRE_GPU=1 $(BIN)/pytest -n 2 -m gpu tests/cuda

lint: $(VENV)/.with-$(LINT_EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpu-sched needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.with-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$*]"
	@touch $@ $(VENV)/.installed
