# Builds and tries every package. For a tag, it attaches them to a draft release; it uploads to no registry.
name: release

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
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: source scripts/packages && test "$GITHUB_REF_NAME" = "v$VERSION"
      - run: scripts/test

  wheel:
    strategy:
      fail-fast: false
      matrix:
        # A wheel runs on no older glibc than it was built with, so Linux's is built on the oldest runner.
        system: [ubuntu-22.04, windows-2022, macos-14]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.10"
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: wheel=$(scripts/wheel) && scripts/try "$wheel"
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.system }}
          path: target/wheels/*.whl
          if-no-files-found: error

  conda:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, windows-2022, macos-14]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: package=$(scripts/conda) && scripts/try "$package"
      # conda resolves a package's dependencies only if it comes from a channel, which is a folder with an index.
      - name: Pack it as a channel
        run: tar -czf "ringfuse-conda-$RUNNER_OS-$RUNNER_ARCH.tar.gz" -C target conda
      - uses: actions/upload-artifact@v4
        with:
          name: conda-${{ matrix.system }}
          path: ringfuse-conda-*.tar.gz
          if-no-files-found: error

  deb:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: package=$(scripts/deb) && sudo scripts/try "$package"
      - uses: actions/upload-artifact@v4
        with:
          name: deb
          path: target/*.deb
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: [test, wheel, conda, deb]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          path: packages
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes --repo "$GITHUB_REPOSITORY" packages/*
        env:
          GH_TOKEN: ${{ github.token }}
