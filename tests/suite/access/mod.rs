//! Registries that want credentials: `.npmrc`, Basic authentication, certificates, and secrets that stay secret.

mod nginx;
mod npmrc;
#[cfg(target_os = "linux")]
mod package_managers;
mod secrets;
mod settings;
mod variables;

use base64::Engine;

fn base64(text: &str) -> String {
    base64::engine::general_purpose::STANDARD.encode(text)
}
