# Written by `gdn index init --github`.
# Lists each released package in the index, signs the index if there is a key, and deploys it to Pages.
name: Update the index

on:
  repository_dispatch:
    types: [package-released]
  push:
    branches: ["**"]
    paths: ["**index.json*"]
  workflow_dispatch:

permissions:
  actions: write
  contents: write
  pages: write
  id-token: write

# One run at a time. Without `queue: max`, a waiting run would be cancelled by the next, and its release lost.
concurrency:
  group: gdn-index
  cancel-in-progress: false
  queue: max

defaults:
  run:
    shell: bash

jobs:
  index:
    if: github.ref_name == github.event.repository.default_branch
    runs-on: ubuntu-latest
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    env:
      INDEX: __INDEX__
    steps:
      - uses: actions/checkout@v7

      # install

      - name: Change the index
        env:
          BRANCH: ${{ github.event.repository.default_branch }}
          ARCHIVE_URL: ${{ github.event.client_payload.url }}
          ARCHIVE_SHA256: ${{ github.event.client_payload.sha256 }}
          GDN_INDEX_KEY: ${{ secrets.GDN_INDEX_KEY || secrets.GOONDAN_INDEX_KEY }}
          GDN_INDEX_KEY_PASSWORD: ${{ secrets.GDN_INDEX_KEY_PASSWORD || secrets.GOONDAN_INDEX_KEY_PASSWORD }}
        run: |
          git config user.name "github-actions[bot]"
          git config user.email "github-actions[bot]@users.noreply.github.com"
          # The branch may have moved while this run waited, and may move again before the push.
          for attempt in 1 2 3; do
            git fetch origin "refs/heads/$BRANCH"
            git reset --hard FETCH_HEAD
            if [ "$GITHUB_EVENT_NAME" = repository_dispatch ]; then
              gdn index add --url="$ARCHIVE_URL" --sha256="$ARCHIVE_SHA256" -- "$INDEX"
            fi
            # Without a key, a change to a signed index fails here and is not deployed.
            if [ -n "$GDN_INDEX_KEY" ] || { [ -e "$INDEX/index.json.sig" ] && ! git diff --quiet; }; then
              gdn index sign -- "$INDEX"
            else
              gdn index sign --check -- "$INDEX"
            fi
            git add -- "$INDEX"
            git diff --cached --quiet && exit
            git commit --message "Update the index" ${ARCHIVE_URL:+--message "$ARCHIVE_URL"}
            git push origin "HEAD:refs/heads/$BRANCH" && exit
            echo "Push $attempt was refused."
          done
          exit 1

      # Pages knows a deployment by the commit that its run started from, and keeps the first one for each commit.
      # So a run deploys only its own commit, and starts another run for a newer one.
      - name: See whose commit it is
        id: commit
        env:
          BRANCH: ${{ github.event.repository.default_branch }}
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          if [ "$(git rev-parse HEAD)" = "$GITHUB_SHA" ]; then
            echo "is_own=true" >> "$GITHUB_OUTPUT"
          else
            workflow=${GITHUB_WORKFLOW_REF%%@*}
            gh workflow run "${workflow##*/}" --ref "$BRANCH"
          fi

      - uses: actions/upload-pages-artifact@v5
        if: steps.commit.outputs.is_own
        with:
          path: ${{ env.INDEX }}

      - id: deploy
        if: steps.commit.outputs.is_own
        uses: actions/deploy-pages@v5
