PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint envs/requirements.txt --editable
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow test-all check format generated lock

demo: .venv/.product  ## Run the main job on a simulated campaign
	$(BIN)/seismake demo

test: .venv/.tools  ## The quick tests, and the main job from records to a profile
	$(PYTEST) -m "not slow"

test-slow: .venv/.tools  ## The rest; field tests too, if SEISMAKE_FIELD_DATA names their folder
	$(PYTEST) -m slow

test-all: test test-slow

check: .venv/.tools  ## Lint and type-check
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/snakefmt --check --compact-diff Snakefile workflow/rules
	$(BIN)/mypy

format: .venv/.tools
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	$(BIN)/snakefmt Snakefile workflow/rules

generated: .venv/.product  ## The settings reference and the JSON Schema, from the settings models
	$(BIN)/python -m seismake.cli._reference docs/settings.md config/campaign.schema.json

lock: .venv/.tools  ## The pins, after a change to the dependencies
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file envs/requirements.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml envs/requirements.txt | $(BIN)/python
	$(INSTALL) .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/.tools: .venv/.product
	$(INSTALL) '.[dev]'
	touch $@
