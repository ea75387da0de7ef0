# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
SYSTEM := system or browser or cluster
FROM_DATA := $(if $(DATA),--data "$(DATA)")

.PHONY: run test test-system test-long test-cmdstan test-lowest lint paper calibrate dispersed trend \
	varying family-planning realtime rates longrun updates benchmark pictures lock wheels

run: .venv/installed
	$(BIN)/btm run $(FROM_DATA)

# With one BLAS thread each, the two workers do not compete for the cores.
test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile -m "not ($(SYSTEM) or long)"

# Needs chromium, poppler-utils, redis-server and postgresql. A third worker fills the waits on them.
test-system: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder \
		-m "($(SYSTEM)) and not long"

test-long: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 -m long

# Needs CmdStan 2.37 or later, in the folder that CMDSTAN names.
test-cmdstan: .venv/installed-dev
	$(BIN)/python -c "import cmdstanpy; print(cmdstanpy.cmdstan_path())"
	$(BIN)/pytest tests/sampling/test_cmdstan.py

# The oldest version of each dependency that pyproject.toml allows, in an environment of its own.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct \
		--editable ".[dev,cluster]"
	.venv/lowest/bin/pytest --numprocesses 2 --dist loadfile -m "not ($(SYSTEM) or long)"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

paper: .venv/installed
	$(BIN)/python -m proofs.paper $(FROM_DATA)

calibrate: .venv/installed
	$(BIN)/python -m proofs.calibrate

trend: .venv/installed
	$(BIN)/python -m proofs.trend $(FROM_DATA) $(if $(DRAWS),--draws $(DRAWS))

varying: .venv/installed
	$(BIN)/python -m proofs.varying $(FROM_DATA)

dispersed: .venv/installed
	$(BIN)/python -m proofs.dispersed $(FROM_DATA)

family-planning: .venv/installed
	$(BIN)/python -m proofs.family_planning $(FROM_DATA) $(if $(SPEC),--spec $(SPEC)) \
		$(if $(PUBLISHED),--published "$(PUBLISHED)")

realtime: .venv/installed
	$(BIN)/python -m proofs.realtime $(FROM_DATA)
	$(BIN)/python -m proofs.life_expectancy $(FROM_DATA)

rates: .venv/installed
	$(BIN)/python -m proofs.rates $(FROM_DATA)

longrun: .venv/installed
	$(BIN)/python -m proofs.longrun $(FROM_DATA)

updates: .venv/installed
	$(BIN)/python -m proofs.updates $(FROM_DATA)

benchmark: .venv/installed
	$(BIN)/python -m benchmarks.fits $(FROM_DATA) $(if $(ITERATIONS),--iterations $(ITERATIONS)) $(CASES)

# Follows the tutorial, and redraws the manual's pictures. Needs chromium.
pictures: .venv/installed-dev
	$(BIN)/python -m docs.pictures $(if $(WORLD),--world "$(WORLD)")

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate --output-file constraints.txt pyproject.toml

# Fails unless every locked package has a wheel for each system, so that no user needs a compiler.
wheels: $(BIN)/uv
	for system in x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-apple-darwin; do \
		for python in 3.11 3.12 3.13; do \
			echo "$$system, Python $$python"; \
			MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet --all-extras \
				--only-binary :all: --python-platform $$system --python-version $$python \
				--constraint constraints.txt pyproject.toml > /dev/null || exit 1; \
		done; \
	done

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

# The tests start many processes, and Python may be set not to cache what each compiles.
.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[dev,cluster]"
	$(BIN)/python -m compileall -q btm_pipeline
	touch $@ .venv/installed
