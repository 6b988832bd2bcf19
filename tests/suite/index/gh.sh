#!/bin/bash
# Stands in for GitHub's command. Releases are folders under $HUB, and a dispatch is a file there.
set -eu
release="$HUB/${GH_REPO:-}/releases/download/${3:-}"
case "$1 $2" in
    "release view") ls "$release" ;;
    "release upload") cp "$4" "$release" ;;
    "release create") mkdir -p "$release" && cp "${@:6}" "$release" ;;
    "api repos/"*/dispatches) mkdir -p "$HUB/${2%/*}" && cat >"$HUB/$2" ;;
    "workflow run") echo "started $3 on $5" ;;
    *) exit 2 ;;
esac
