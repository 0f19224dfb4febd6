# Builds a release, and tries it on each platform. It publishes nothing: the files are kept as the
# run's artifact `dist`. This workflow is checked with actionlint, but has never been run.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      # This is `make test`. The Windows runner's make is not one that the Makefile is written for.
      - run: cargo test --locked --no-default-features --features bundled

  macos:
    runs-on: macos-15
    steps:
      - uses: actions/checkout@v5
      - run: rustup target add aarch64-apple-darwin x86_64-apple-darwin
      - run: make macos
      - uses: actions/upload-artifact@v5
        with:
          name: macos-libraries
          path: target/libraries
          if-no-files-found: error

  dist:
    needs: macos
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v6
        with:
          name: macos-libraries
          path: target/libraries
      - name: Install the tools
        run: |
          sudo apt-get update
          sudo apt-get install --yes gcc-mingw-w64-x86-64-win32 clang-19 llvm-19
          rustup target add aarch64-unknown-linux-gnu x86_64-pc-windows-gnu wasm32-unknown-unknown
          pip install -r scripts/requirements.txt
      - run: make dist MACOS=1
      - uses: actions/upload-artifact@v5
        with:
          name: dist
          path: dist
          if-no-files-found: error

  install:
    needs: dist
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: actions/setup-node@v6
        with:
          node-version: 22
      - uses: actions/download-artifact@v6
        with:
          name: dist
          path: dist
      - name: Install the wheel, with no compiler
        run: |
          pip download --no-index --no-deps --only-binary :all: --find-links dist --dest chosen dynmis
          pip install --only-binary :all: "$(echo chosen/*.whl)[all]" apsw
      - run: python tests/platforms/test_wheel.py --verbose
      - name: Load the npm package
        run: |
          npm install --prefix . ./dist/dynmis-[0-9]*.tgz better-sqlite3@12
          node --print 'const db = require("better-sqlite3")(); require("dynmis").load(db);
            db.prepare("SELECT dynmis_version()").pluck().get()'
