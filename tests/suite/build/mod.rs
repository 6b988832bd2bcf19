//! What happens during `cargo build`.

mod embedding;
