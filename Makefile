# Each target installs what it lacks, and says what it installs.

TARGET := $(or $(CARGO_TARGET_DIR),target)
PHIVOL := $(TARGET)/release/phivol
PHIVOL_MPI := $(TARGET)/release/phivol-mpi
PYTHON := .venv/bin/python
CARGO_FLAGS := --release --locked

.PHONY: run build build-mpi wheel package quick test validate rules published lint interface bench fuzz dist

run: build
	$(PHIVOL) run cases/nozzle.toml

build:
	@scripts/install-tools build
	cargo build $(CARGO_FLAGS)

# Both builds end in one file, so this one is copied aside and the default one put back.
build-mpi:
	@scripts/install-tools build mpi
	cargo build $(CARGO_FLAGS) --features mpi
	install $(PHIVOL) $(PHIVOL_MPI)
	cargo build $(CARGO_FLAGS)

# The Python package's wheel, in dist/. The licences of what it holds are known once the program has been built.
wheel: build
	@scripts/install-tools python
	$(PYTHON) scripts/licences.py phivol-python > python/phivol/THIRD-PARTY-LICENCES
	rm -f dist/*.whl
	PATH="$$PWD/.venv/bin:$$PATH" maturin build --release --out dist

# The wheel, installed where the tests and the benchmarks import it.
package: wheel
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --force-reinstall --no-deps dist/*.whl

# Only `flux`, `stepper` and these tests are optimised anew. The rest is just checked.
quick:
	@scripts/install-tools build
	cargo check $(CARGO_FLAGS) --workspace --all-targets
	cargo test $(CARGO_FLAGS) --workspace --test residual --test extensions --test scalars --test tubes

test: build-mpi package
	@scripts/install-tools python browser paraview meshers
	cargo test $(CARGO_FLAGS) --workspace
	@# The run above took the best instruction set that the processor has.
	for set in scalar avx2; do \
	    if PHIVOL_SIMD=$$set $(PHIVOL) new >/dev/null; then \
	        PHIVOL_SIMD=$$set cargo test $(CARGO_FLAGS) --workspace --test native --test table || exit 1; \
	    fi; \
	done
	PHIVOL=$(PHIVOL) PHIVOL_MPI=$(PHIVOL_MPI) $(PYTHON) -m pytest

# The whole of the sweeps of which `test` runs a part.
validate: build-mpi package
	@scripts/install-tools python paraview meshers
	SWEEP=full cargo test $(CARGO_FLAGS) --workspace --test tubes --test transport -- --nocapture
	SWEEP=full PHIVOL=$(PHIVOL) PHIVOL_MPI=$(PHIVOL_MPI) $(PYTHON) -m pytest tests/test_strong_waves.py tests/test_*_defaults.py tests/test_viscous.py tests/test_turbulence.py \
		tests/test_two_phases.py tests/test_mixtures.py tests/test_design.py tests/test_nozzle_figures.py tests/test_sweep.py \
		tests/test_refine.py tests/test_verdict.py tests/test_choking.py tests/test_settling.py tests/test_fluids.py \
		tests/test_scheme.py tests/test_tutorials.py tests/test_gravity.py tests/test_developed.py tests/test_walls.py \
		tests/test_pipes.py tests/test_duct_figures.py tests/test_polyhedra.py tests/test_implicit_steps.py \
		tests/test_blades.py tests/test_moving_zones.py tests/test_stages.py tests/test_swirl.py tests/test_delayed.py tests/test_python_*.py

# What the steady solver's rules are worth. RULES picks among those that tests/rules.py lists.
rules: build
	@scripts/install-tools python
	PHIVOL=$(PHIVOL) $(PYTHON) tests/rules.py $(RULES)

# Cases that others have published, from their files below the folder DATA. It redraws docs/validation/.
published: build
	@scripts/install-tools python
	PHIVOL=$(PHIVOL) $(PYTHON) benches/validate.py $(PARTS)

lint:
	@scripts/install-tools build mpi python lint
	cargo fmt --all --check
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --workspace --all-targets --features mpi -- -D warnings
	cargo clippy --manifest-path fuzz/Cargo.toml --target-dir $(TARGET) -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --workspace --no-deps --lib
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

# Programs that were written against the last release must still compile.
interface:
	@scripts/install-tools build interface
	scripts/check-interface

# PARTS picks among those that benches/run.py lists.
bench: build-mpi package
	@scripts/install-tools python meshers su2
	cargo bench --locked --workspace --no-run --bench limits --bench states
	PHIVOL=$(PHIVOL) PHIVOL_MPI=$(PHIVOL_MPI) $(PYTHON) benches/run.py $(PARTS)

fuzz:
	@scripts/install-tools build python meshers fuzz
	scripts/fuzz $(or $(SECONDS_EACH),60)

dist:
	@scripts/install-tools build dist
	scripts/dist
