name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # Every check, with the outside tools and the other targets.
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      image: rust:1-bookworm
      # Some tests make namespaces, and so does Nix's sandbox.
      options: --privileged
    steps:
      - uses: actions/checkout@v7
      # The version that the tests are run with; Debian 12 has an older one.
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - run: .ci/run

  # The tests that need only Rust, with each system's own linker and disk.
  native:
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - run: rustup update stable --no-self-update
      # The tests build host crates offline, from these crates.
      - run: cargo fetch --locked
      - run: cargo test --locked --workspace --no-fail-fast
