PYTHON ?= python3
BIN = .venv/bin
OLDEST = build/oldest
# An environment that uv made has no pip.
PIP = $(BIN)/python -m ensurepip >/dev/null 2>&1; $(BIN)/python -m pip

.PHONY: demo test test-slow test-oldest lint verify sweep-check flaw-check docs gallery scores benchmarks

demo: .venv/.installed
	$(BIN)/iolab run -m experiment=production 'only=[ols,op,lp]' dgp.n=250,1000,4000 replications=100
	$(BIN)/iolab stress experiment=production

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test-slow: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup -m slow

# The lowest versions that pyproject.toml admits. TESTS names some of the tests.
test-oldest: .venv/.installed-dev
	$(BIN)/uv venv -q --clear --python 3.11 $(OLDEST)
	$(BIN)/uv pip compile -q --python $(OLDEST) --resolution lowest-direct --no-annotate pyproject.toml -o $(OLDEST)/all.txt
	$(BIN)/uv pip install -q --python $(OLDEST) --constraint $(OLDEST)/all.txt -e '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/numba $(OLDEST)/bin/pytest -q -n auto --maxprocesses 4 $(TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: .venv/.installed
	$(BIN)/iolab verify $(if $(seed),seed=$(seed))

sweep-check: .venv/.installed-dev
	$(BIN)/python tests/sweep_check.py --jobs $$(getconf _NPROCESSORS_ONLN)

flaw-check: .venv/.installed-dev
	$(BIN)/python tests/flaw_check.py --jobs $$(getconf _NPROCESSORS_ONLN)

docs: .venv/.installed-dev
	$(BIN)/python docs/site/build.py

gallery: .venv/.installed
	$(BIN)/python -m iolab.experiments.cli.gallery

scores: .venv/.installed
	$(BIN)/python -m iolab.experiments.cli.scores all

benchmarks: .venv/.installed-dev
	for script in $(filter-out benchmarks/timing.py benchmarks/car_problems.py,$(wildcard benchmarks/*.py)); do $(BIN)/python $$script || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(PIP) install -q -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) install -q -e '.[dev]'
	touch $@ .venv/.installed
