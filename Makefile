# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
SYSTEM := system or browser or cluster
FROM_DATA := $(if $(DATA),--data "$(DATA)")

.PHONY: run test test-system lint paper calibrate benchmark lock

run: .venv/installed
	$(BIN)/btm run $(FROM_DATA)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not ($(SYSTEM))"

# Needs chromium, redis-server and postgresql.
test-system: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "$(SYSTEM)"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

paper: .venv/installed
	$(BIN)/python -m proofs.paper $(FROM_DATA)

calibrate: .venv/installed
	$(BIN)/python -m proofs.calibrate

benchmark: .venv/installed
	$(BIN)/python -m benchmarks.fits $(FROM_DATA) $(if $(ITERATIONS),--iterations $(ITERATIONS)) $(CASES)

lock: $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate --output-file constraints.txt pyproject.toml

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[dev,cluster]"
	touch $@ .venv/installed
