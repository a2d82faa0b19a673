# These jobs have never been run. They give early notice of a dependency that breaks closedbh.
name: weekly

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.name }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: newest releases, options: "" }
          - { name: pre-releases, options: --pre }
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.14"
      - run: python -m pip install --upgrade ${{ matrix.options }} -e ".[dev]"
      - run: python -m pip list
      - run: python -m pytest --numprocesses auto
