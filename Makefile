PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install -qq --disable-pip-version-check -c constraints.txt
BENCHMARKS ?= $(basename $(notdir $(wildcard tests/bench/bench_*.py)))
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test test-safety lint bench

demo: .venv/sim
	$(BIN)/siphonsim demo

test: test-safety
	$(BIN)/pytest -q -n auto

# The safety layer's own tests must take every branch of it.
test-safety: .venv/dev
	$(BIN)/pytest -q tests/firmware/safety --cov=firmware/safety --cov-branch --cov-fail-under=100 \
	  --cov-report=term-missing:skip-covered

lint: .venv/dev .venv/rp2-stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy --config-file mypy-rp2.ini

# Every benchmark runs, and the exit status says whether any missed its target.
bench: .venv/bench
	@status=0; for name in $(BENCHMARKS); do \
	  echo "== $$name"; $(BIN)/python -m tests.bench.$$name || status=1; \
	done; exit $$status

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/sim: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[sim]'
	touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[sim,dev]'
	touch $@ .venv/sim

.venv/bench: .venv/dev
	$(INSTALL) -e '.[bench]'
	touch $@

# Apart from site-packages, where they would hide CPython's own stubs.
.venv/rp2-stubs: | $(BIN)/python
	$(INSTALL) --target $@ 'micropython-rp2-stubs==1.29.*'
