# Each target sets up its own environment in .venv.
PYTHON ?= python3
BIN := .venv/bin
# With a GPU, the tests get the whole CUDA backend. Without one, they run on the test device.
COMMA := ,
CUDA ?= $(if $(shell command -v nvidia-smi),cuda12,nvrtc)
EXTRAS_test := test,$(CUDA)$(if $(shell command -v c++),,$(COMMA)test-compiler)
EXTRAS_lint := lint
EXTRAS_docs := docs
EXTRAS_bench := bench,$(EXTRAS_test)

.PHONY: demo test test-bounds lint docs data benchmarks papers papers-flowshop papers-fjsp papers-reentrant papers-mopj

demo: .venv/core
	$(BIN)/gpu-eval solve ta051 --out out/demo --force
	@echo "The Gantt chart is out/demo/gantt.png"

# Many tests start a Python of their own, which must not compile every module again.
PYTEST := PYTHONDONTWRITEBYTECODE= PYTHONPYCACHEPREFIX=$(CURDIR)/.venv/bytecode $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test: .venv/test
	$(PYTEST)
ifneq ($(CUDA),nvrtc)
	GPU_EVAL_TEST_DEVICE=1 $(PYTEST) -m device
endif

# Compiled code has no bounds checks, so the tests that reach every kernel also run with them.
test-bounds: .venv/test
	NUMBA_BOUNDSCHECK=1 $(PYTEST) -m bounds -k "not cuda and not numpy"

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/docs
	$(BIN)/mkdocs build

# CLONES lists folders that hold clones of the public instances. Without it, this says what to clone.
data: .venv/core
	$(BIN)/python -m benchmarks.data $(CLONES)

benchmarks: .venv/bench data
	for each in throughput search resources experiments kernels solvers variants custom general budgets crowd own; do $(BIN)/python -m benchmarks.$$each || exit; done

papers: papers-flowshop papers-fjsp papers-reentrant papers-mopj
papers-flowshop papers-fjsp papers-reentrant papers-mopj: papers-%: .venv/core
	for plan in examples/plans/$*-*.toml; do out=out/$$(basename $$plan .toml); \
	  $(BIN)/gpu-eval experiment $$plan --out $$out --workers 2 && $(BIN)/gpu-eval report $$out || exit; done

# The installs skip byte-compiling: most modules of the dependencies are never imported.
$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

.venv/test .venv/lint .venv/docs .venv/bench: .venv/%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[$(EXTRAS_$*)]'
	touch $@
