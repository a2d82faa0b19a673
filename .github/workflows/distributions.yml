# This job has not run on GitHub yet. Its script is part of .ci/run.
name: distributions

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: .ci/distributions
      - uses: actions/upload-artifact@v4
        with:
          name: distributions
          path: dist/
