# Running cycledger needs only Rust and a C compiler. The checks also need Node.js and Chromium.
CARGO ?= cargo
TARGET := $(or $(CARGO_TARGET_DIR),target)
PACKAGES := node_modules/.package-lock.json

.PHONY: demo release test lint test-rust test-page bench-page

## Builds, starts 128 node processes and opens the dashboard.
demo: release
	$(TARGET)/release/cycledger up classroom --open

release:
	$(CARGO) build --release --locked

## Everything that CI runs.
test: lint test-rust test-page

lint: $(PACKAGES)
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	npx prettier --check --log-level warn static browser
	npx eslint .
	npx tsc

test-rust:
	$(CARGO) test --workspace --locked

test-page: $(PACKAGES)
	sh browser/fetch-chromium.sh
	$(CARGO) build --workspace --locked
	CYCLEDGER=$(TARGET)/debug/cycledger node --test --test-concurrency=1 browser/*.test.js

## The page's drawing time, and what viewers cost a run.
bench-page: release $(PACKAGES)
	sh browser/fetch-chromium.sh
	CYCLEDGER=$(TARGET)/release/cycledger node browser/bench-drawing.js
	CYCLEDGER=$(TARGET)/release/cycledger node browser/bench-viewers.js

$(PACKAGES): package-lock.json
	npm ci --no-audit --no-fund
