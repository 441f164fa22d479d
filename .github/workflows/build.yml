name: Test and build

on: [push, pull_request]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-24.04]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Test, build, pack and prove (Linux)
        if: runner.os == 'Linux'
        run: bash .ci/run
      - name: Test, build and pack
        if: runner.os != 'Linux'
        run: |
          python .dev/run.py test -m "not tour"
          python .dev/run.py tools
          PATH="$PWD/.venv/bin:$PWD/.venv/Scripts:$PATH" pyinstaller --noconfirm build.spec
          python .dev/pack.py
      - name: Prove what the zip holds
        if: runner.os != 'Linux'
        env:
          PROGRAMS: unpacked/${{ runner.os == 'macOS' && 'Tailsum.app/Contents/MacOS' || 'tailsum' }}
        run: |
          unzip -q dist/*.zip -d unpacked
          "$PROGRAMS/tailsum-cli" run resources/examples/01-operational-risk-cell.toml
          "$PROGRAMS/tailsum" --snapshot window.png
          "$PROGRAMS/tailsum" resources/examples/16-risk-profile.toml --report report.pdf
          test -s window.png -a -s report.pdf
      - uses: actions/upload-artifact@v6
        with:
          name: tailsum-${{ runner.os }}
          path: |
            dist/*.zip
            dist/*.zip.sha256
          if-no-files-found: error
          compression-level: 0
