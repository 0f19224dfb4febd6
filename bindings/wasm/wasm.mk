# SQLite and dynmis as WebAssembly, which docs/browser.md describes. These install nothing.
.PHONY: wasm test-wasm lint-wasm
WASM = wasm32-unknown-unknown
WASM_PACKAGE = bindings/wasm
WASM_OUT = $(CARGO_TARGET_DIR)/wasm
WASM_CARGO = --manifest-path $(WASM_PACKAGE)/Cargo.toml --target-dir $(WASM_OUT)

# sqlite-wasm-rs uses the attributes of C23, which Debian 12's default clang refuses.
WASM_CC ?= $(if $(shell command -v clang-19),clang-19,clang)
WASM_AR ?= $(if $(shell command -v llvm-ar-19),llvm-ar-19,llvm-ar)
WASM_ENV = CC_wasm32_unknown_unknown=$(WASM_CC) AR_wasm32_unknown_unknown=$(WASM_AR)

need_wasm_tools = \
	$(call need,test -d "$$(rustc --print target-libdir --target $(WASM))",Rust for WebAssembly (rustup target add $(WASM))) \
	$(call need,echo '[[noreturn]] void f(void);' | $(WASM_CC) --target=$(WASM) -fsyntax-only -x c -,a recent clang (apt install clang-19; or set WASM_CC)) \
	$(call need,command -v $(WASM_AR),llvm-ar (apt install llvm-19; or set WASM_AR)) \
	$(call need,command -v node,Node.js (apt install nodejs))

# This leaves a package that `npm pack` can take, and the example as one file.
wasm:
	@$(need_wasm_tools) exit $${missing:-0}
	$(WASM_ENV) $(CARGO) build $(WASM_CARGO) --release --target $(WASM)
	$(CARGO) run $(WASM_CARGO) --profile glue --package glue -- $(WASM_OUT)/$(WASM)/release/dynmis_wasm.wasm $(WASM_PACKAGE)
	cp LICENSE-* $(WASM_PACKAGE)
	node $(WASM_PACKAGE)/example/inline.js $(WASM_OUT)/shapes.html

test-wasm:
	@$(need_wasm_tools) \
	$(call need,command -v npm,npm (apt install npm)) \
	$(call need,command -v sqlite3,the SQLite shell (apt install sqlite3)) \
	$(call need,command -v chromium,Chromium (apt install chromium)) \
	$(call need,$(PYTHON) -c 'import playwright; import pytest',pytest and Playwright (pip install -r tests/hosts/requirements.txt)) \
	exit $${missing:-0}
	$(MAKE) wasm $(LIBRARY)
	node --test $(WASM_PACKAGE)/test/api.test.js
	LIBDYNMIS=$(LIBRARY) $(PYTHON) -m pytest tests/wasm

# Clippy shares the release profile, so that SQLite is not compiled a second time.
lint-wasm:
	@$(need_wasm_tools) \
	$(call need,test -d $(WASM_PACKAGE)/node_modules,ESLint and TypeScript (npm install --prefix $(WASM_PACKAGE))) \
	exit $${missing:-0}
	npm run --prefix $(WASM_PACKAGE) check
	$(CARGO) fmt --check --manifest-path $(WASM_PACKAGE)/Cargo.toml --package dynmis-wasm --package glue
	$(WASM_ENV) $(CARGO) clippy $(WASM_CARGO) --release --target $(WASM) -- -D warnings
	$(CARGO) clippy $(WASM_CARGO) --profile glue --package glue -- -D warnings
