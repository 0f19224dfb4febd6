# What a release would publish, and its tests. These install nothing: they say what is missing.
.PHONY: dist manylinux windows macos test-windows

VERSION = $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
WINDOWS = x86_64-pc-windows-gnu

# Each library goes in a folder of LIBRARIES that has Node's name for its platform.
LIBRARIES = $(CARGO_TARGET_DIR)/libraries
TAG_linux-x64 = manylinux_2_17_x86_64.manylinux2014_x86_64
TAG_linux-arm64 = manylinux_2_17_aarch64.manylinux2014_aarch64
TAG_win32-x64 = win_amd64
TAG_darwin-x64 = macosx_11_0_x86_64
TAG_darwin-arm64 = macosx_11_0_arm64

# Only a Mac can build for macOS. With MACOS=1, `make dist` also packs what `make macos` built there.
MAC_PLATFORMS = $(if $(MACOS),darwin-x64 darwin-arm64)
PLATFORMS = linux-x64 linux-arm64 win32-x64 $(MAC_PLATFORMS)

# Without this setting, a libsqlite3 that is installed on this machine would be linked.
PORTABLE = SQLITE3_NO_PKG_CONFIG=1

need_target = $(call need,test -d "$$(rustc --print target-libdir --target $(1))",Rust for $(1) (rustup target add $(1)$(2)))
need_module = $(call need,$(PYTHON) -c 'import $(1)',$(1) (pip install -r scripts/requirements.txt))
need_manylinux_tools = \
	$(call need,command -v cargo-zigbuild,cargo-zigbuild and Zig (pip install -r scripts/requirements.txt)) \
	$(call need_target,x86_64-unknown-linux-gnu) \
	$(call need_target,$(ARM))
need_windows_tools = \
	$(call need,command -v x86_64-w64-mingw32-gcc,MinGW (apt install gcc-mingw-w64-x86-64-win32)) \
	$(call need_target,$(WINDOWS),; without rustup: scripts/add-windows-target)
need_wheel_tools = \
	$(call need_module,hatchling) \
	$(call need,command -v npm,npm (apt install npm))

# $(call collect,Rust's target,Cargo's file name,platform)
collect = mkdir -p $(LIBRARIES)/$(3) && \
	cp $(CARGO_TARGET_DIR)/$(1)/release/$(2) $(LIBRARIES)/$(3)/libdynmis$(suffix $(2))

# $(call pack_wheel,platform,folder)
pack_wheel = DYNMIS_LIBRARY=$$(echo $(LIBRARIES)/$(1)/libdynmis.*) DYNMIS_PLATFORM=$(TAG_$(1)) \
	$(PYTHON) -m hatchling build --target wheel --directory $(2)

# Zig links against the symbols of glibc 2.17, whichever glibc this machine has.
manylinux:
	@$(need_manylinux_tools) exit $${missing:-0}
	$(PORTABLE) $(CARGO) zigbuild --locked --release --target x86_64-unknown-linux-gnu.2.17
	$(PORTABLE) $(CARGO) zigbuild --locked --release --target $(ARM).2.17
	$(call collect,x86_64-unknown-linux-gnu,libdynmis.so,linux-x64)
	$(call collect,$(ARM),libdynmis.so,linux-arm64)

windows:
	@$(need_windows_tools) exit $${missing:-0}
	$(PORTABLE) $(CARGO) build --locked --release --target $(WINDOWS)
	$(call collect,$(WINDOWS),dynmis.dll,win32-x64)

macos:
	@$(call need,test "$$(uname -s)" = Darwin,a Mac to build on) \
	$(call need_target,x86_64-apple-darwin) \
	$(call need_target,aarch64-apple-darwin) \
	exit $${missing:-0}
	$(PORTABLE) MACOSX_DEPLOYMENT_TARGET=11.0 \
	$(CARGO) build --locked --release --target x86_64-apple-darwin --target aarch64-apple-darwin
	$(call collect,x86_64-apple-darwin,libdynmis.dylib,darwin-x64)
	$(call collect,aarch64-apple-darwin,libdynmis.dylib,darwin-arm64)

# The files are made and checked in STAGE, so that DIST gets only a whole release that passed.
STAGE = $(CARGO_TARGET_DIR)/dist

dist:
	@$(need_manylinux_tools) $(need_windows_tools) $(need_wasm_tools) $(need_wheel_tools) \
	$(call need_module,auditwheel) \
	$(call need_module,twine) \
	$(foreach it,$(MAC_PLATFORMS),$(call need,test -f $(LIBRARIES)/$(it)/libdynmis.dylib,$(LIBRARIES)/$(it) (make macos on a Mac))) \
	exit $${missing:-0}
	$(MAKE) manylinux windows wasm
	rm -rf $(STAGE)
	$(PYTHON) -m hatchling build --target sdist --directory $(STAGE)
	$(MAKE) $(addprefix pack-,$(PLATFORMS))
	$(call pack_npm,$(addprefix $(LIBRARIES)/,$(PLATFORMS)),$(STAGE))
	npm pack ./$(WASM_PACKAGE) --pack-destination $(STAGE)
	$(PYTHON) -m twine check --strict $(STAGE)/*.whl $(STAGE)/*.tar.gz
	set -e; for wheel in $(STAGE)/*manylinux*.whl; do \
		$(PYTHON) -m auditwheel show $$wheel | tr '\n' ' ' | \
		grep -o 'is consistent with the following platform tag: "manylinux_2_17_[^"]*"'; \
	done
	cd $(STAGE) && sha256sum -- * > SHA256SUMS
	mkdir -p $(DIST)
	cp $(STAGE)/* $(DIST)

# One platform's wheel, and its bare library. SQLite finds the entry point from the library's name,
# so the version and the platform are in the name of an archive.
pack-%:
	$(call pack_wheel,$*,$(STAGE))
	$(PYTHON) -m zipfile --create $(STAGE)/libdynmis-$(VERSION)-$*.zip $(LIBRARIES)/$*/libdynmis.* LICENSE-*

# WINDOWS_PYTHON is a folder with Python and the SQLite shell for Windows. It is only read.
WINDOWS_PYTHON ?= $(CARGO_TARGET_DIR)/windows-python
GET_WINDOWS_PYTHON = CONDA_OVERRIDE_WIN=10 micromamba create -p $(abspath $(WINDOWS_PYTHON)) \
	-c conda-forge --platform win-64 python=3.12 sqlite pip
WINE_OUT = $(CARGO_TARGET_DIR)/wine
WINE = WINEPREFIX=$(abspath $(WINE_OUT))/prefix tests/platforms/wine

.PHONY: wine-tools wine-prefix test-windows-wheel test-windows-shell test-windows-sql
test-windows: test-windows-wheel test-windows-shell test-windows-sql

wine-tools:
	@$(need_windows_tools) $(need_wheel_tools) \
	$(call need,command -v wine,Wine (apt install wine wine64)) \
	$(call need,command -v sqlite3,the SQLite shell (apt install sqlite3)) \
	$(call need,test -f $(WINDOWS_PYTHON)/python.exe,Python for Windows ($(GET_WINDOWS_PYTHON); or set WINDOWS_PYTHON)) \
	exit $${missing:-0}

wine-prefix: wine-tools
	$(WINE) --set-up $(WINDOWS_PYTHON)

test-windows-wheel: wine-prefix windows
	rm -f $(WINE_OUT)/*.whl
	$(call pack_wheel,win32-x64,$(WINE_OUT))
	$(WINE) python -m pip uninstall --quiet --yes dynmis
	$(WINE) python -m pip install --quiet --only-binary :all: "$$(echo $(WINE_OUT)/*.whl)[all]" apsw
	$(WINE) python -B tests/platforms/test_wheel.py --verbose

test-windows-shell: wine-prefix windows $(LIBRARY)
	NATIVE="sqlite3 -bail -cmd '.load $(LIBRARY)'" \
	FOREIGN="env $(WINE) sqlite3 -bail -cmd '.load $(LIBRARIES)/win32-x64/libdynmis'" \
	$(UNITTEST) tests/platforms -p test_histories.py

test-windows-sql: wine-prefix
	WINEPREFIX=$(abspath $(WINE_OUT))/prefix \
	CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=$(abspath tests/platforms/wine) \
	$(PORTABLE) $(CARGO) test --locked $(EMBEDDED) --target $(WINDOWS) --test sql -- $(ONLY)
