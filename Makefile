# Each target sets up what it needs in a virtual environment. It takes Rust 1.100 and Python 3.14, or later ones.
PYTHON ?= python3
# The libraries that we are compared with hold others back, so they get an environment of their own.
VENV := $(if $(filter bench validate,$(MAKECMDGOALS)),.venv-rivals,.venv)
export VIRTUAL_ENV := $(CURDIR)/$(VENV)
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
BIN := $(VENV)/bin

.PHONY: demo test test-arm docs bench validate
.NOTPARALLEL:

demo: $(VENV)/has-demo
	$(BIN)/maturin develop --release --locked --quiet
	$(BIN)/python examples/el_nino.py
	$(BIN)/python examples/trend_map.py

test: $(VENV)/has-test
	cargo fmt --check
	cargo clippy --locked --all-targets --features python -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	cargo test --locked
	$(BIN)/maturin develop --release --locked
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

# The crate's tests on an emulated ARM. CONTRIBUTING.md names the tools, whose Rust may be older than the crate's.
test-arm: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER ?= aarch64-linux-gnu-gcc
test-arm: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER ?= qemu-aarch64 -L /usr/aarch64-linux-gnu
test-arm:
	cargo test --locked --lib --ignore-rust-version --target aarch64-unknown-linux-gnu --target-dir target/arm

docs: $(VENV)/has-docs
	$(BIN)/maturin develop --release --locked --quiet
	rm -rf out/site docs/generated
	$(BIN)/sphinx-build --fail-on-warning --quiet docs out/site
	@echo "The site is in out/site/index.html."

bench: $(VENV)/has-bench $(VENV)/with-scpc
	$(BIN)/maturin develop --release --locked --quiet
	$(BIN)/python benches/speed.py
	$(BIN)/python benches/sweep.py

validate: $(VENV)/has-validate $(VENV)/with-scpc
	$(BIN)/maturin develop --release --locked --quiet
	for study in intervals widened hybrid levels noise trends regression panels instruments fitted efficient sites cycles errors differences families associations changes stations scales sieve published textbook digest; do $(BIN)/python validation/$$study.py || exit 1; done

$(VENV)/has-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group $*
	touch $@

# It pins an old pyfixest, which it does not need for what we compare.
$(VENV)/with-scpc:
	$(BIN)/python -m pip install --quiet --no-deps scpc-python
	touch $@
