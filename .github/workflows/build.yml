name: Test and build

on: [push, pull_request]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-22.04]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Test, build and prove (Linux)
        if: runner.os == 'Linux'
        run: bash .ci/run
      - name: Test, build and prove
        if: runner.os != 'Linux'
        run: |
          python .dev/run.py test
          python .dev/run.py tools
          PATH="$PWD/.venv/bin:$PWD/.venv/Scripts:$PATH" pyinstaller --noconfirm build.spec
          dist/tailsum/tailsum-cli run resources/examples/01-operational-risk-cell.toml
          dist/tailsum/tailsum --snapshot window.png
          test -s window.png
      - name: Pack
        run: tar -czf tailsum-${{ runner.os }}.tar.gz -C dist tailsum
      - uses: actions/upload-artifact@v4
        with:
          name: tailsum-${{ runner.os }}
          path: tailsum-${{ runner.os }}.tar.gz
