#!/usr/bin/env bash
# A C compiler for macOS. It leaves out the arguments that only Apple's own understands.
kept=()
while (($#)); do
    case $1 in
        -arch | -Wl,-exported_symbols_list) shift ;;
        --target=* | -mmacosx-version-min=* | -liconv | -Wl,-dead_strip) ;;
        *) kept+=("$1") ;;
    esac
    shift
done
ZIG cc -target aarch64-macos "${kept[@]}"
