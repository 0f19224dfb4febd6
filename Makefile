CARGO ?= cargo
PYTHON ?= python3
PREFIX ?= /usr/local
DIST ?= dist
CARGO_TARGET_DIR ?= target

# Tests, the demo and the benchmark link their own SQLite, so they need none installed.
EMBEDDED = --no-default-features --features bundled

NAME = libdynmis.$(if $(filter Darwin,$(shell uname -s)),dylib,so)
LIBRARY = $(CARGO_TARGET_DIR)/release/$(NAME)
VENV = $(CARGO_TARGET_DIR)/venv

# A bare `.load libdynmis` goes through the loader's cache, which only root can refresh.
REFRESH = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ] && command -v ldconfig >/dev/null; \
	then ldconfig; fi

.PHONY: build test demo map bench install uninstall wheel npm

build:
	$(CARGO) build --release

# After `make`, this is up to date, so `sudo make install` does not need root to have cargo.
$(LIBRARY): Cargo.toml Cargo.lock $(shell find src sql -type f)
	$(CARGO) build --release

test:
	$(CARGO) test $(EMBEDDED)

demo:
	$(CARGO) run $(EMBEDDED) --example demo -- $(CARGO_TARGET_DIR)/demo.svg

map:
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet .
	$(VENV)/bin/python examples/live_map.py $(CARGO_TARGET_DIR)/cities.db $(ARGS)

bench:
	$(CARGO) bench --profile embedded $(EMBEDDED) --bench compare -- $(ONLY)

install: $(LIBRARY)
	install -d "$(DESTDIR)$(PREFIX)/lib"
	install -m 755 $(LIBRARY) "$(DESTDIR)$(PREFIX)/lib"
	@$(REFRESH)

uninstall:
	rm -f "$(DESTDIR)$(PREFIX)/lib/$(NAME)"
	@$(REFRESH)

wheel:
	$(PYTHON) -m pip wheel --no-deps --wheel-dir $(DIST) .

npm: build
	mkdir -p $(DIST)
	cp $(LIBRARY) LICENSE-* bindings/node
	npm pack ./bindings/node --pack-destination $(DIST)
	rm bindings/node/$(NAME) bindings/node/LICENSE-*

# The long runs, which docs/testing.md describes. FAST keeps assertions and overflow checks.
.PHONY: soak fuzz valgrind
FAST = $(foreach setting,opt-level=3 incremental=false codegen-units=4,--config profile.dev.package.dynmis.$(setting))
TARGETS ?= arguments numbers geometry pages
DURATION ?= 600
HEAVY = model::small model::tables determinism:: faults::any_read faults::any_write the_disk_may_fill \
	kill_9 guarantee::a_pick guarantee::intervals the_file_stops_growing
TESTS ?= $(addprefix --skip ,$(HEAVY))
VALGRIND = valgrind --quiet --error-exitcode=1 --suppressions=tests/sql/valgrind.supp \
	--leak-check=full --errors-for-leak-kinds=definite --show-leak-kinds=definite

soak:
	$(CARGO) test $(EMBEDDED) $(FAST) --test sql -- model::soak --ignored --nocapture

fuzz:
	set -e; for target in $(TARGETS); do fuzz/run $$target $(DURATION); done

valgrind:
	$(CARGO) test $(EMBEDDED) $(FAST) --config "target.'cfg(unix)'.runner='$(VALGRIND)'" --test sql -- $(TESTS)
