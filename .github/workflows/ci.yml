name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  make:
    name: make ${{ matrix.target }}
    runs-on: ubuntu-latest
    # The simulators and packages that the make targets install are Debian 12's.
    container: python:3.11-bookworm
    timeout-minutes: 180
    strategy:
      fail-fast: false
      matrix:
        # `make test` includes the coverage gate. The long targets run weekly and on request.
        target: >-
          ${{ fromJSON(contains(fromJSON('["push", "pull_request"]'), github.event_name)
          && '["test"]' || '["test", "sim", "formal", "mutate", "soak"]') }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # The compatibility tests read the last release.
      - name: Let git read the checkout, which another user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: make ${{ matrix.target }}
        # The weekly regression takes a new seed each time.
        run: make ${{ matrix.target }} ${{ matrix.target == 'sim' && 'SEED=$GITHUB_RUN_NUMBER' || '' }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: ${{ matrix.target }}-results
          path: build/
