name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # The README's commands, without make.
  laptop:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest, macos-15-intel]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --only-binary ":all:" -c constraints.txt -e ".[dev,cluster]"
      - run: btm init --offline
      - run: btm run
      - run: pytest --numprocesses 2 --dist loadfile -m "not (system or browser or cluster or long)"

  linux:
    strategy:
      fail-fast: false
      matrix:
        check: [.ci/run, make test-long, make wheels, make test-lowest]
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - run: ${{ matrix.check }}

  cmdstan:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v3
        with:
          environment-name: cmdstan
          create-args: cmdstan=2.39
      - run: make .venv/installed-dev
      - run: micromamba run --name cmdstan make test-cmdstan
