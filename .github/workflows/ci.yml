name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: Linux, os: ubuntu-latest, editor: newest, run: npm test }
          - { name: Linux with the oldest editor, os: ubuntu-latest, editor: oldest, run: npm test -- editor }
          - { name: Linux desktop, os: ubuntu-latest, run: xvfb-run -a npm run test:desktop }
          - { name: macOS, os: macos-latest, editor: newest, run: npm test }
          - { name: macOS desktop, os: macos-latest, run: npm run test:desktop }
          # code-server does not run on Windows, so the desktop job is the only editor test there.
          - { name: Windows, os: windows-latest, run: npm test -- lint types unit integration conformance }
          - { name: Windows desktop, os: windows-latest, run: npm run test:desktop }
    defaults:
      run:
        shell: bash
    env:
      TOKENFLOW_EDITOR: ${{ matrix.editor }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - if: matrix.editor
        uses: actions/cache@v4
        with:
          path: ~/.cache/tokenflow-dev
          key: editor-${{ matrix.os }}-${{ matrix.editor }}-${{ hashFiles('scripts/steps/code-server.mjs') }}
      - run: ${{ matrix.run }}
      - if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: screenshots-${{ strategy.job-index }}
          path: .cache/screenshots
          include-hidden-files: true
          if-no-files-found: ignore

  package:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm run package
      - uses: actions/upload-artifact@v4
        with:
          name: vsix
          path: '*.vsix'
