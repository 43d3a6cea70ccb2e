PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
LINKS := $(addprefix prevoyance/,flows tasks sql expectations)
JOBS ?= 2
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -rfEs -n $(JOBS) --dist loadfile --no-loadscope-reorder

.PHONY: demo quick test pytest oldest lint bench docs pins

demo: .venv/ready
	$(BIN)/prevoyance demo

quick: lint
	$(PYTEST) -m "not slow"

test: .venv/ready
	$(BIN)/python -m compileall -q prevoyance flows tasks
	$(MAKE) -j 2 --no-print-directory lint pytest

pytest: .venv/ready
	$(PYTEST)

# Every test, with each dependency at exactly its lower bound.
oldest: BIN := $(CURDIR)/.venv-oldest/bin
oldest: .venv-oldest/ready
	$(PYTEST)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p prevoyance
	$(BIN)/lint-imports --no-cache --no-logo

bench: .venv/ready .venv-peers/ready
	$(BIN)/python -m benchmarks --write $(ONLY)

# The two reference pages are written from the declarations in the code.
docs: .venv/ready
	$(BIN)/python -m docs.reference

# Needs uv. The pins hold names, versions and hashes, and no registry's address.
PIN := uv pip compile -q --universal --python-version 3.11 --generate-hashes --no-header --no-annotate
pins:
	$(PIN) pyproject.toml --extra test -o requirements/dev.txt
	$(PIN) requirements/peers.in -o requirements/peers.txt

# The wheel maps these folders into the package. Through the links, editors and mypy see the same tree.
$(LINKS):
	ln -s ../$(@F) $@

# pip would compile on one core. Like pip, compileall meets a few files that are not meant to compile.
.venv/ready: requirements/dev.txt pyproject.toml | $(LINKS)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --require-hashes --no-deps --no-compile -r requirements/dev.txt
	$(BIN)/python -m compileall -qq -j 0 .venv/lib || true
	$(BIN)/python -m pip install -q --no-deps --no-build-isolation -e .
	touch $@

# pip fails if a bound is no release, has no wheel, or conflicts with another. What they need in turn is the newest.
.venv-oldest/ready: pyproject.toml requirements/oldest.py | $(LINKS)
	$(PYTHON) -m venv --clear .venv-oldest
	.venv-oldest/bin/python requirements/oldest.py > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install -q --only-binary :all: --no-compile -c .venv-oldest/bounds.txt -e '.[test]'
	touch $@

.venv-peers/ready: requirements/peers.txt
	test -x .venv-peers/bin/python || $(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install -q --require-hashes --no-deps -r requirements/peers.txt
	touch $@
