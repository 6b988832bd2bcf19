name: Release

# Builds the command for each system, and attaches it to a draft release under the names that cargo-binstall looks for.
on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      matrix:
        include:
          - { system: ubuntu-latest, target: x86_64-unknown-linux-musl }
          - { system: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl }
          - { system: macos-latest, target: aarch64-apple-darwin }
          - { system: macos-latest, target: x86_64-apple-darwin }
          - { system: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v7
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update && sudo apt-get install --yes musl-tools
          echo "CC_${TARGET//-/_}=musl-gcc" >> "$GITHUB_ENV"
      - run: rustup update stable --no-self-update && rustup target add "$TARGET"
      - name: Check that the tag is the version
        run: '[[ $(cargo pkgid --package gdn-cli) == *"#${GITHUB_REF_NAME#v}" ]]'
      - run: cargo build --locked --release --package gdn-cli --target "$TARGET"
      - name: Pack
        run: |
          name=gdn-cli-$TARGET-$GITHUB_REF_NAME
          mkdir "$name" dist
          cp README.md LICENSE-* "$name"
          if [[ $RUNNER_OS == Windows ]]; then
            cp "target/$TARGET"/release/{gdn,cargo-gdn}.exe "$name"
            7z a "dist/$name.zip" "$name"
          else
            cp "target/$TARGET"/release/{gdn,cargo-gdn} "$name"
            tar -czf "dist/$name.tgz" "$name"
          fi
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: dist

  release:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: sha256sum gdn-cli-* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --repo "$GITHUB_REPOSITORY" gdn-cli-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
