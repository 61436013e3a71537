# Each target does its own set-up: system packages, a virtual environment in .venv, and the kernels.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTHONS ?= $(PYTHON)
TESTS ?= tests

KERNEL_SOURCES := setup.py $(shell find csrc isep -name '*.[ch]' -o -name '*.pyx' -o -name '*.px[id]')
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g
SANITIZED := build/sanitize

.PHONY: demo test lint sanitize install-check clean packages-build packages-test

demo: $(VENV)/.core $(VENV)/.kernels
	$(BIN)/isep demo -o demo --overwrite

test: $(VENV)/.dev $(VENV)/.kernels
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Python itself is not instrumented, so the runtime is preloaded and Python's own leaks are ignored.
sanitize: $(VENV)/.dev
	CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" $(BIN)/python setup.py -q build -b $(SANITIZED) --build-lib $(SANITIZED)/lib
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0 \
		$(BIN)/pytest -q --capture=sys -o pythonpath="$(SANITIZED)/lib ." tests/kernels

install-check: $(VENV)/.dev
	$(BIN)/python scripts/check_install.py $(PYTHONS)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find isep -name '*.so' -delete

packages-build packages-test: packages-%:
	@scripts/system-packages.sh $* $(PYTHON)

$(BIN)/pip: | packages-build
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -q -e .
	@touch $@ $(VENV)/.kernels

$(VENV)/.dev: pyproject.toml | $(BIN)/pip packages-test
	$(BIN)/pip install --disable-pip-version-check --no-compile -q -e '.[dev]'
	@touch $@ $(VENV)/.core $(VENV)/.kernels

# Installing builds the kernels; this rebuilds them after a change.
$(VENV)/.kernels: $(KERNEL_SOURCES) | $(VENV)/.core
	$(BIN)/pip install --disable-pip-version-check -q setuptools Cython
	$(BIN)/python setup.py -q build_ext --inplace
	@touch $@
