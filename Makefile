# Each target sets up what it needs in .venv. It takes Rust 1.100 and Python 3.14, or later ones.
PYTHON ?= python3
export VIRTUAL_ENV := $(CURDIR)/.venv
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
BIN := .venv/bin

.PHONY: demo test test-arm docs bench validate
.NOTPARALLEL:

demo: .venv/has-demo
	$(BIN)/maturin develop --release --locked --quiet
	$(BIN)/python examples/el_nino.py
	$(BIN)/python examples/trend_map.py

test: .venv/has-test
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

docs: .venv/has-docs
	$(BIN)/maturin develop --release --locked --quiet
	rm -rf out/site docs/generated
	$(BIN)/sphinx-build --fail-on-warning --quiet docs out/site
	@echo "The site is in out/site/index.html."

bench: .venv/has-bench
	$(BIN)/maturin develop --release --locked --quiet
	$(BIN)/python benches/speed.py
	$(BIN)/python benches/sweep.py

validate: .venv/has-validate
	$(BIN)/maturin develop --release --locked --quiet
	for study in intervals widened hybrid levels noise trends regression panels instruments fitted efficient sites cycles errors differences families associations changes stations scales sieve published textbook digest; do $(BIN)/python validation/$$study.py || exit 1; done

.venv/has-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
