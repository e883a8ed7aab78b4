PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: install reports test test-all lint lab try-wheel try-conda lock

# make reports [DATA=path] [PROFILE=quick|standard|full] [OUT=folder]
reports: $(READY)
	$(BIN)/fogkit report $(if $(DATA),--data "$(DATA)") $(if $(PROFILE),--profile $(PROFILE)) $(if $(OUT),--out "$(OUT)")

install: $(READY)
	@echo "fogkit is installed. In each new terminal, run: source $(BIN)/activate"

test: $(READY)
	$(PYTEST) -m "not slow"

# The quick tests and then the slow ones, so `make test test-all` runs each test once.
test-all: test
	$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Kernels start in notebooks/, so a relative data path is made absolute.
lab: $(READY)
	data="$(or $(DATA),$(FOGKIT_DATA))"; case "$$data" in ""|/*|~*|synthetic) ;; *) data="$$PWD/$$data";; esac; \
	PATH="$$PWD/$(BIN):$$PATH" FOGKIT_DATA="$$data" $(BIN)/jupyter lab notebooks

try-wheel:
	PYTHON="$(PYTHON)" sh tests/try_wheel.sh

# Needs micromamba. Solves environment.yml, and installs nothing.
try-conda:
	micromamba create --dry-run --yes --quiet --name fogkit-dry-run --file environment.yml

# Needs uv. Run it after changing the dependencies in pyproject.toml.
lock:
	uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make lock" -o requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fogkit needs Python 3.11 or newer. Name one: make PYTHON=python3.11")'
	@echo "Setting up .venv, which takes a minute or two." >&2
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps -e .
	@# Compiles the package, its trees and its features now, so that the first notebook need not wait for them.
	@$(BIN)/python -m compileall -q fogkit
	@$(BIN)/python -c 'from fogkit import data, methods; methods.Mazilu(classifier="c45").fit(data.synthetic_cohort()[:1])'
	@touch $@
