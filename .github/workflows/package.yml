# Tests the wheel on three systems, and checks the dependencies. A tag also publishes a GitHub Release
# with wheels, archives, a source distribution and checksums.
name: package

on:
  push:
    branches: [main]
    tags: ["*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

# A release needs every job, so each runner is pinned. A `-latest` label can move to a system that lacks
# a build of one of these Python versions.
jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15, windows-2025]
        python: ["3.13"]
        include:
          - { os: ubuntu-24.04, python: "3.9" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: rustup update stable --no-self-update && rustup default stable
      - uses: Swatinem/rust-cache@v2
      - run: python -m pip install -r tests/package/requirements.txt
      - run: python -m pip wheel . --no-deps --wheel-dir dist --config-settings "build-args=--profile dev"
      - run: python -m pytest -q tests/package
        env:
          QLE_WHEEL: dist
      # The root crate's end-to-end tests need Linux, and `.ci/run` runs them.
      - run: cargo test --locked --workspace --exclude qle

  deny:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          command: check

  sdist:
    if: github.ref_type == 'tag'
    needs: [test, deny]
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: rustup update stable --no-self-update && rustup default stable
      - run: python deploy/notices.py --check
      - run: python -m pip install maturin
      - run: maturin sdist --out dist
      - name: Elect with the source distribution
        run: |
          python -m pip install dist/*.tar.gz
          python -c "import qle._native; assert qle.run('ring:6')['verdict'] == 'elected'"
      - uses: actions/upload-artifact@v4
        with:
          name: qle-source
          path: dist
          if-no-files-found: error

  build:
    if: github.ref_type == 'tag'
    needs: [test, deny]
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-15, target: aarch64-apple-darwin }
          - { os: windows-2025, target: x86_64-pc-windows-msvc }
          - { os: windows-11-arm, target: aarch64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      NAME: qle-${{ matrix.target }}
      # A student's Windows may lack the Visual C++ runtime.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
      CARGO_TARGET_AARCH64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      # On Linux the extension is built in maturin's container, for its older C library.
      - if: runner.os != 'Linux'
        run: |
          rustup update stable --no-self-update && rustup default stable
          python deploy/wheel_backend.py --profile dist --target ${{ matrix.target }}
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          rust-toolchain: stable
          manylinux: "2_28"
          before-script-linux: python3.13 deploy/wheel_backend.py --profile dist --target ${{ matrix.target }}
          args: --profile dist --out dist
      - name: Elect with the wheel
        run: |
          python -m pip install dist/*.whl
          python -c "import qle._native; assert qle.run('ring:6')['verdict'] == 'elected'"
      - name: Put the wheel's binary in an archive
        run: python deploy/archive.py dist/*.whl "$NAME" dist
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ env.NAME }}
          path: dist
          if-no-files-found: error

  release:
    needs: [build, sdist]
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: qle-*
          merge-multiple: true
          path: dist
      - name: Publish the release
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum qle-* > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes qle-* SHA256SUMS
