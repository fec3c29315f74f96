# Needs only Python 3.11 or later with pip and venv. MPI comes from the mpich wheel.
# Snakemake needs `immutables`, which has no wheel after Python 3.13. So an older Python comes first.
OLDER := $(firstword $(foreach name,python3 python3.13 python3.12 python3.11,$(shell \
	$(name) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2> /dev/null && echo $(name))))
PYTHON ?= $(or $(OLDER),python3)
CORES ?= all
BIN := .venv/bin
ACTIVE := PATH="$$PWD/$(BIN):$$PATH"
READY := .venv/.installed

.PHONY: run install test test-slow test-cluster test-install lint docs benchmark lock

run: $(READY)
	$(ACTIVE) snakemake --cores $(CORES)

install: $(READY)

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "heatmpi needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -c 'import sys, shutil; sys.exit(sys.version_info >= (3, 14) and not shutil.which("cc") and "Snakemake has no wheels for this Python: install a C compiler, or Python 3.11 to 3.13")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q heatmpi
	touch $@

test: $(READY)
	$(ACTIVE) pytest -n 2 --dist worksteal -m 'not slow and not cluster and not install'

test-slow: $(READY)
	$(ACTIVE) pytest -n 2 --dist worksteal -m slow

# As root, with the Debian packages that .ci/run lists.
test-cluster: $(READY)
	$(ACTIVE) pytest -m cluster

test-install: $(READY)
	$(ACTIVE) pytest -m install

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/python docs/keys.py

benchmark: $(READY)
	$(ACTIVE) python -m benchmarks $(ARGS)

# Needs uv. The lock serves every platform and every Python from 3.11 on.
lock:
	uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate > .lock.new
	(head -n 1 requirements.lock; cat .lock.new) > .lock.all && rm .lock.new && mv .lock.all requirements.lock
