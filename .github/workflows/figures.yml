name: Test and regenerate the figures

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  figures:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Test against the stored figures
        run: make test
      # The later steps run after a failure too: that is when the new figures are wanted most.
      - name: Regenerate the notebooks and figures
        if: ${{ !cancelled() }}
        run: make reproduce
      - name: Set moved figures beside the stored ones
        if: ${{ !cancelled() }}
        run: make compare
      - name: Build the book from the new run
        if: ${{ !cancelled() }}
        run: make book BOOK_FROM=out
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: figures-and-book-python-${{ matrix.python }}
          path: out
      - name: Reproduce from the wheel
        run: make wheel-test

  newest:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Test on the newest dependencies
        run: make test-newest
      - name: Regenerate the figures with them
        if: ${{ !cancelled() }}
        run: make --keep-going reproduce compare VENV=.venv-newest
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: figures-newest
          path: out
