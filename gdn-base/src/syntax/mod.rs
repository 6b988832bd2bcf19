//! Encodings, YAML and JSON.

pub mod encoding;
pub mod escape;
pub mod ini;
pub mod json;
pub mod node;
pub mod quantity;
pub mod yaml;
