CARGO ?= cargo

# Tests, the demo and the benchmark link their own SQLite, so they need none installed.
EMBEDDED = --no-default-features --features bundled

.PHONY: build test

build:
	$(CARGO) build --release

test:
	$(CARGO) test $(EMBEDDED)
