#!/bin/sh
# Stands in for the library's own release job: `make.sh VERSION` writes an archive for each target, and their checksums.
set -eu
cd "$(dirname "$0")"
mkdir -p "$1" adder/lib
for pair in linux-x64:x86_64-linux-gnu linux-arm64:aarch64-linux-gnu windows-x64:x86_64-w64-mingw32; do
    "${pair#*:}-gcc" -O2 -fPIC -fno-ident -c adder.c
    rm -f adder/lib/libadder.a
    "${pair#*:}-ar" rcsD adder/lib/libadder.a adder.o
    tar --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner -c adder | gzip -n > "$1/adder-${pair%:*}.tar.gz"
done
rm -r adder adder.o
cd "$1" && sha256sum adder-* > SHA256SUMS
