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
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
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
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: figures-and-book-python-${{ matrix.python }}
          path: out
      - name: The slow tests
        run: make slow
      - name: Reproduce from the wheel
        run: make wheel-test
      - name: See the claims fail on planted faults
        run: make mutants

  # Off until the repository variable PUBLISH_BOOK is "true", and Pages is set to GitHub Actions.
  pages:
    if: vars.PUBLISH_BOOK == 'true' && github.ref == 'refs/heads/main'
    needs: figures
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pages: write
      id-token: write
    concurrency: pages
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
          cache: pip
      - run: make book
      - uses: actions/upload-pages-artifact@v4
        with:
          path: out/book
      - id: deploy
        uses: actions/deploy-pages@v4

  newest:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Test on the newest dependencies
        run: make test-newest
      - name: Regenerate the figures with them
        if: ${{ !cancelled() }}
        run: make --keep-going reproduce compare VENV=.venv-newest
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: figures-newest
          path: out
