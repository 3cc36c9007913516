# Every target sets up .venv first. Without make, activate an environment made from
# requirements.txt and run the target's commands without the $(BIN)/ in front.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
CHECK_VERSION := import sys; (3, 11) <= sys.version_info < (3, 15) or \
	sys.exit("The pins need Python 3.11 to 3.14. Name one, as in: make PYTHON=python3.14")

# Tests run in one process a core, and BLAS's own threads would only compete with them.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: help setup book slides test quick lint outputs site-test worksheets assignments lab pdf bench bench-peer

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-11s %s\n", $$1, $$2 }' Makefile

setup: $(READY) ## create .venv with the pinned packages

$(READY): requirements.txt pyproject.toml
	test -x $(BIN)/python || { $(PYTHON) -c '$(CHECK_VERSION)' && $(PYTHON) -m venv $(VENV); }
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

book: $(READY) ## build the site in _build/html, running the chapters that changed
	$(BIN)/jupyter-book build . -W --keep-going
	$(BIN)/python -m tools.slides

slides: book ## build a deck for each lecture in _build/html/slides, with the site that they draw on

test: $(READY) ## run the tests, the docstring examples and every notebook
	$(ONE_THREAD) $(BIN)/python -m pytest -q -n auto --dist loadfile --nbval --nbval-current-env book tests lipbook

# Left to `make test`: the book, and the tests that sweep many cases or start many processes.
SLOW := book exercises paper covering test_sklearn.py *random* */test_planned_runs.py \
	*/test_units.py */test_minimax.py */test_signals.py */test_executors.py */test_diagnosis.py \
	*/test_time_limit.py */test_dirty_runs.py */test_approximation.py */test_adaptive.py \
	*/test_no_matrix.py */test_sobol.py */cli/test_settings.py

quick: $(READY) ## run the library's main tests, in under two minutes
	$(ONE_THREAD) $(BIN)/python -m pytest -q -n auto tests $(SLOW:%=--ignore-glob='tests/%')

lint: $(READY) ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

outputs: $(READY) ## store fresh text outputs (all notebooks, or NOTEBOOKS=book/design.ipynb)
	$(ONE_THREAD) $(BIN)/python -m tools.outputs $(NOTEBOOKS)

site-test: $(READY) ## test the built site in Chromium, building and installing what is missing
	test -f _build/html/slides/index.html || $(MAKE) book
	$(BIN)/python -m tools.chromium
	$(BIN)/python -m pytest -q -n 2 $(addprefix tests/book/test_,site.py moving.py slides.py)

worksheets: $(READY) ## write student notebooks, without solutions, to _build/worksheets
	$(BIN)/python -m tools.worksheets

assignments: $(READY) ## write an nbgrader course to _build/assignments
	$(BIN)/python -m pip install --quiet -r requirements-nbgrader.txt
	$(BIN)/python -m tools.assignments

lab: $(READY) ## open the chapters in JupyterLab
	test -x $(BIN)/jupyter-lab || $(BIN)/python -m pip install --quiet -e ".[lab]"
	$(BIN)/python -m tools.lab

pdf: $(READY) ## build _build/lipbook.pdf with XeLaTeX
	$(BIN)/python -m tools.pdf

bench: $(READY) ## measure the library beside plain CVXPY
	$(BIN)/python -m benchmarks

bench-peer: $(READY) ## measure the library beside PSDR
	$(BIN)/python -m benchmarks.peer
