#!/bin/bash
# Not sh, which drops the variables that have a hyphen in their names.
# Stands before the oldest rustc. The command, the tests and the chores, unlike what a host compiles,
# may use what became stable later.
case $CARGO_CRATE_NAME in
    gdn_cli | gdn_tests | suite | xtask)
        RUSTC_BOOTSTRAP=1 exec "$@" '-Zcrate-attr=feature(file_lock, let_chains, os_str_display, slice_as_chunks, unsigned_is_multiple_of)'
        ;;
esac
exec "$@"
