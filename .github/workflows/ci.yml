name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    # Root in a privileged container lets the tests make network namespaces of their own.
    container:
      image: python:3.11-bookworm
      options: --privileged --init --shm-size 1g
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      # `make test-gazebo` installs Gazebo with it.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/run
