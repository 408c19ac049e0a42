name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, python: "3.11", script: test}
          - {os: ubuntu-latest, python: "3.13", script: test}
          - {os: macos-latest, python: "3.12", script: test}
          - {os: windows-latest, python: "3.12", script: test}
          - {os: ubuntu-latest, python: "3.11", script: lowest}
    name: ${{ matrix.script }}, ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - name: Keep line endings as they are in the saved results that the tests open
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Give Windows an OpenGL driver
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4
      - run: python scripts/${{ matrix.script }}.py
