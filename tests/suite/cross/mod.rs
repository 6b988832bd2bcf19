//! Other targets than the machine's own.
