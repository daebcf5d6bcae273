# Every target sets up what it needs in .venv. PYTHON=... picks the interpreter for a new one.

VENV := .venv
BIN := $(VENV)/bin
PIP := -m pip install --quiet --disable-pip-version-check
PIP_INSTALL := $(PIP) --constraint "$(CURDIR)/constraints.txt"
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
PYTHON ?= python3 python3.14 python3.13 python3.12 python3.11 python
SUITABLE := import sys, ensurepip; sys.exit(sys.version_info < (3, 11))

.PHONY: help demo test test-all lint docs bench soak fuzz check-install check-versions

help:
	@echo "make demo           signed calls to a throwaway sandbox"
	@echo "make test           the quick tests, which need only Python"
	@echo "make test-all       those, and then the live peers and long runs"
	@echo "make lint           style, types and import rules"
	@echo "make docs           build the manual into site/"
	@echo "make bench          the benchmarks"
	@echo "make soak           watch a server's memory over 200,000 messages"
	@echo "make fuzz           fuzz the readers with atheris"
	@echo "make check-install  run the demo from a wheel and from a git URL"
	@echo "make check-versions run the demo at the lowest dependencies, and on the newest Python"

demo: $(VENV)/.runtime
	@$(BIN)/wsf demo

test: $(VENV)/.dev
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks

soak: $(VENV)/.dev
	$(BIN)/python -m tests.robustness.soak.driver

fuzz: $(VENV)/.dev
	@$(BIN)/python $(PIP_INSTALL) --editable ".[fuzz]"
	$(BIN)/python -m tests.robustness.fuzz.driver

# The git URL installs the last commit, not the working tree.
check-install: $(VENV)/.dev
	@set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --outdir "$$scratch" >"$$scratch/log" 2>&1 || { cat "$$scratch/log"; exit 1; }; \
	url=git+$$($(BIN)/python -c 'import pathlib; print(pathlib.Path.cwd().as_uri())'); \
	for source in "$$scratch"/*.whl "$$url"; do \
		echo "Installing $$source"; \
		$(BIN)/python -m venv --clear "$$scratch/venv"; \
		(cd "$$scratch" && venv/bin/python $(PIP_INSTALL) "$$source" && venv/bin/wsf demo); \
	done

check-versions: $(VENV)/.dev
	@set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --wheel --no-isolation --outdir "$$scratch" >"$$scratch/log" 2>&1 || { cat "$$scratch/log"; exit 1; }; \
	$(BIN)/python .ci/lower_bounds.py >"$$scratch/lowest.txt"; \
	newest=$$($(BIN)/python .ci/newest_python.py); \
	demo() { \
		echo "The demo on $$("$$1" --version), with $$3"; \
		"$$1" -m venv --clear "$$scratch/venv"; \
		(cd "$$scratch"; venv/bin/python $(PIP) --constraint "$$2" "$$(echo *.whl)[postgresql,redis]"; venv/bin/wsf demo); \
	}; \
	demo $(BIN)/python "$$scratch/lowest.txt" "the lowest versions that pyproject.toml allows"; \
	demo "$$newest" "$(CURDIR)/constraints.txt" "the versions in constraints.txt"

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing wsf into $(VENV)"
	@$(BIN)/python $(PIP_INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing wsf and its development tools into $(VENV)"
	@$(BIN)/python $(PIP_INSTALL) --editable ".[dev]"
	@touch $@ $(VENV)/.runtime

$(BIN)/pip:
	@for python in $(PYTHON); do \
		if "$$python" -c '$(SUITABLE)' 2>/dev/null; then exec "$$python" -m venv $(VENV); fi; \
	done; \
	echo "wsf needs Python 3.11 or later with its venv module (on Debian: python3-venv)." >&2; \
	echo "Tried: $(PYTHON). Name another with: make PYTHON=/path/to/python3" >&2; \
	exit 1
