# Written by `gdn index init --github`.
# A tag `v1.2.3` or `name-v1.2.3` releases that version and announces it to the index.
name: Release a package

on:
  push:
    tags: ["v[0-9]*", "**-v[0-9]*"]
  workflow_dispatch:

permissions:
  contents: write

concurrency:
  group: gdn-release-${{ github.ref }}

defaults:
  run:
    shell: bash

jobs:
  release:
    runs-on: ubuntu-latest
    env:
      TAG: ${{ github.ref_name }}
      ARCHIVES: __ARCHIVES__
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false

      # install

      - name: Build the archive
        run: __BUILD__

      - name: Check it against the tag, and write its checksums
        run: |
          gdn index assets --json --tag="$TAG" --out="$RUNNER_TEMP/assets" \
            --downloads="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download" \
            -- "$ARCHIVES" > "$RUNNER_TEMP/release.json"

      # An asset is never replaced: an index may have its hash.
      - name: Release it
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          if present=$(gh release view "$TAG" --json assets --jq '.assets[].name'); then
            for file in "$RUNNER_TEMP"/assets/*; do
              grep -qxF -- "${file##*/}" <<< "$present" || gh release upload "$TAG" "$file"
            done
          else
            gh release create "$TAG" --verify-tag --generate-notes "$RUNNER_TEMP"/assets/*
          fi

      - name: Announce it to the index
        env:
          GH_TOKEN: __INDEX_TOKEN__
          INDEX_REPOSITORY: __INDEX_REPOSITORY__
        run: |
          printf '{"event_type": "package-released", "client_payload": %s}' "$(cat "$RUNNER_TEMP/release.json")" |
            gh api "repos/$INDEX_REPOSITORY/dispatches" --input -
