# Running cycledger needs only Rust and a C compiler. The checks also need Node.js and Chromium.
CARGO ?= cargo
TARGET := $(or $(CARGO_TARGET_DIR),target)
PACKAGES := dashboard/node_modules/.package-lock.json
TOOLS := dashboard/node_modules/.bin

.PHONY: demo lesson release test lint test-rust test-page test-long check-macos check-recipe generate campaign explore dist bench bench-page screenshot

## Builds, starts 128 node processes and opens the dashboard.
demo: release
	$(TARGET)/release/cycledger up classroom --open

## Builds, and opens a lesson.
lesson: release
	$(TARGET)/release/cycledger up lessons/eviction --open

release:
	$(CARGO) build --release --locked

## Everything that CI runs.
test: lint test-rust test-page

lint: $(PACKAGES)
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	$(TOOLS)/prettier --config dashboard/.prettierrc --check --log-level warn static dashboard/browser
	$(TOOLS)/eslint --config dashboard/eslint.config.js static dashboard/browser
	$(TOOLS)/tsc --project dashboard

test-rust:
	$(CARGO) test --workspace --locked

test-page: $(PACKAGES)
	sh dashboard/browser/fetch-chromium.sh
	$(CARGO) build --workspace --locked
	CYCLEDGER=$(TARGET)/debug/cycledger node --test --test-concurrency=1 dashboard/browser/*.test.js

## Rewrites what follows from the Rust code: the page's types and faults, and the table in docs/faults.md.
generate:
	GENERATE=1 $(CARGO) test --workspace --locked --test generated

## The tests that are too slow for CI: the soak, long campaigns, the ways to install, more fuzzing, and the two below.
test-long:
	FUZZ_SEEDS=300 $(CARGO) test --workspace --release --locked --no-fail-fast -- --include-ignored
	$(MAKE) check-macos check-recipe

## Type-checks the code for macOS, and lints the GitHub Actions recipe in the docs. Each fetches what it lacks.
check-macos check-recipe:
	sh .ci/$@

## The nightly campaign. `make campaign ARGS="--shard 2/8 --out parts/2"` passes flags on.
campaign: release
	$(TARGET)/release/cycledger campaign testnets/campaigns/nightly.toml $(ARGS)

## The nightly search for attacks. `make explore ARGS="--shard 2/8 --out parts/2"` passes flags on.
explore: release
	$(TARGET)/release/cycledger explore --time 30m --seed $$(date +%Y%m%d) $(ARGS)

## A package for other machines of this kind: the binary, the manual and the licence, in one archive in dist/.
DIST ?= dist
dist: release
	set -e; \
	name=$$($(TARGET)/release/cycledger --version | tr ' ' -)-$$(uname -sm | tr 'A-Z ' a-z-); \
	mkdir -p "$(DIST)/$$name"; \
	cp -R $(TARGET)/release/cycledger LICENSE $(wildcard README.md) docs "$(DIST)/$$name"; \
	tar -C "$(DIST)" -czf "$(DIST)/$$name.tar.gz" "$$name"; \
	rm -r "$(DIST)/$$name"; \
	echo "$(DIST)/$$name.tar.gz"

## Unit costs, the floor, and the cases of docs/performance.md. `make bench CASES="256 sim"` picks some, and
## `make bench AGAINST=path/to/cycledger` compares with another binary.
bench:
	$(CARGO) bench --locked --bench bench -- $(CASES) $(if $(AGAINST),"--against=$(abspath $(AGAINST))")

## The page's drawing time, what viewers cost a run, and what a tab holds over time.
bench-page: release $(PACKAGES)
	sh dashboard/browser/fetch-chromium.sh
	CYCLEDGER=$(TARGET)/release/cycledger node dashboard/browser/bench-drawing.js
	CYCLEDGER=$(TARGET)/release/cycledger node dashboard/browser/bench-viewers.js
	CYCLEDGER=$(TARGET)/release/cycledger node dashboard/browser/bench-memory.js

## Takes the pictures in the README and docs/dashboard.md again.
screenshot: release $(PACKAGES)
	sh dashboard/browser/fetch-chromium.sh
	CYCLEDGER=$(TARGET)/release/cycledger node dashboard/browser/screenshot.js

$(PACKAGES): dashboard/package-lock.json
	cd dashboard && npm ci --no-audit --no-fund
