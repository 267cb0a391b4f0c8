# Lints and tests on each system itself. docs/limits.md says which of this has been run.
name: Test

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-14, windows-2022]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          # `cargo xtask compat` reads the released commits.
          fetch-depth: 0
      - run: rustup toolchain install 1.95 --profile minimal --component clippy --component rustfmt
      - run: rustup default 1.95
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          cut -d' ' -f1 tests/packages.txt | xargs sudo apt-get install --yes --no-install-recommends
      - run: cargo xtask test
