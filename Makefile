PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: install install-dev run studies pictures test test-browser test-cluster test-conda test-faults test-slow test-install test-simulations lint bench \
	peers microarray-study simulations kernel-study accuracy-study calibration-study exposure-study validation-study \
	interval-study design-study paper-tables references lock schema

install: .venv/installed
install-dev: .venv/installed-dev

.venv/installed: pyproject.toml requirements/run.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 15) and "survpkg needs Python 3.15 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements/run.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q survpkg
	touch $@

.venv/installed-dev: .venv/installed requirements/dev.txt
	$(BIN)/pip install --quiet --requirement requirements/dev.txt
	touch $@

run: install
	$(BIN)/survpkg run . --cores $(CORES)

# Each worked study gets a folder under results/studies/.
STUDIES := pbc colon rotterdam flchain hepatomegaly
studies: install
	for name in $(STUDIES); do \
		mkdir -p results/studies/$$name/config && ln -sfn ../../../resources results/studies/$$name/resources && \
		cp -p config/$$name.yaml results/studies/$$name/config/config.yaml && \
		$(BIN)/survpkg run results/studies/$$name --cores $(CORES) || exit; \
	done

# The manual's pictures.
pictures: studies
	cp results/studies/pbc/results/manuscript/figures/incidence-effects.svg docs/studies/covariates.svg
	cp results/studies/colon/results/manuscript/figures/colon_treatment-standardised.svg docs/studies/treatment.svg
	cp results/studies/rotterdam/results/manuscript/figures/clinical-calibration_curve-3.svg docs/studies/prediction.svg

# Two processes share the tests, so more threads would only take turns.
test: install-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

test-browser: install-dev
	$(BIN)/pytest -m browser

test-cluster: install-dev
	PATH="$$PATH:/usr/sbin" $(BIN)/pytest -m cluster -p no:cacheprovider

test-faults: install-dev
	$(BIN)/pytest -m faults --numprocesses 2

test-slow: install-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m slow --numprocesses 2

# Needs conda on the PATH, or micromamba to fetch it with.
test-conda: install-dev
	command -v conda || test -x .venv/conda/bin/conda || \
		micromamba create --yes --quiet --prefix .venv/conda --channel conda-forge conda
	PATH="$$PATH:$(CURDIR)/.venv/conda/condabin" $(BIN)/pytest -m conda

test-simulations: install-dev
	$(BIN)/pytest -m simulations

test-install: install-dev
	$(BIN)/pytest -m install --numprocesses 2

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(BIN)/snakemake --lint

bench: install
	$(BIN)/python -m benchmarks.speed

# They need older versions of Python and of some libraries, and adelie would hold the others back.
peers: install
	micromamba create --yes --quiet --prefix .venv/peers --channel conda-forge python=3.12 pip
	.venv/peers/bin/pip install --quiet lifelines scikit-survival surpyval
	.venv/peers/bin/python -m venv .venv/adelie
	.venv/adelie/bin/pip install --quiet adelie

microarray-study: install-dev
	$(BIN)/python -m benchmarks.microarray

simulations: install
	$(BIN)/survpkg run . --cores $(CORES) --configfile config/simulations/*.yaml

kernel-study: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.partly_linear

accuracy-study: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.accuracy

calibration-study: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.calibration

exposure-study: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.exposure_coverage

validation-study: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation_coverage

interval-study: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.interval_coverage

design-study: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.design_coverage

paper-tables: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.papers
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.starts

# Needs R with survival, glmnet, rms, cmprsk, riskRegression and survey.
references: install-dev
	for script in tests/reference/*.R; do Rscript $$script || exit; done
	$(BIN)/python -m tests.reference.solvers
	$(BIN)/python -m tests.reference.intervals

schema: install
	$(BIN)/python -m survpkg.config.schema > workflow/schemas/config.schema.json
	$(BIN)/python -m tests.config.combinations_page > docs/combinations.md

# Needs uv on the PATH. Pass LOCK_FLAGS=--upgrade to move the pins.
LOCK := uv pip compile pyproject.toml --quiet --universal --python-version 3.15 --no-annotate \
	--custom-compile-command 'make lock' --group build $(LOCK_FLAGS)
lock:
	$(LOCK) --output-file requirements/run.txt
	$(LOCK) --group dev --all-extras --constraint requirements/run.txt --output-file requirements/dev.txt
