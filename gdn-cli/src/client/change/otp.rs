//! One-time codes, for accounts that have a second factor.

use std::io::{self, IsTerminal};
use std::sync::{Mutex, PoisonError};

use gdn_core::project::config::Registry;
use gdn_core::support::error::IoContext;
use gdn_core::support::printable::printable;
use gdn_core::support::secret::Secret;
use gdn_core::{Code, Error, Result};

/// The option of every command that changes a package on a server.
#[derive(clap::Args)]
pub(crate) struct OtpOption {
    /// The one-time code of your second factor [default: asked for when the registry wants one]
    #[arg(long, value_name = "CODE")]
    otp: Option<String>,
}

/// The code that requests carry: the given one, or the last that was typed.
pub(super) struct Otp(Mutex<Option<Secret>>);

impl Otp {
    pub(super) fn new(option: &OtpOption) -> Result<Self> {
        option.otp.as_deref().map(parse_code).transpose().map(|code| Self(code.into()))
    }

    pub(super) fn current(&self) -> Option<Secret> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Prompts for a new code. Without a terminal, it fails with a hint to pass `--otp`.
    pub(super) fn ask(&self, registry: &Registry) -> Result<()> {
        if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
            return Err(self.refusal(registry));
        }
        let prompt = format!("One-time code for {}: ", printable(&registry.to_string()));
        let typed =
            rpassword::prompt_password(prompt).io_context("read a code from", "the terminal".as_ref())?;
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(parse_code(&typed)?);
        Ok(())
    }

    pub(super) fn refusal(&self, registry: &Registry) -> Error {
        let what = if self.current().is_some() { "refuses the" } else { "wants a" };
        Error::new(
            Code::AuthRequired,
            format!("`{registry}` {what} one-time code"),
            "pass a current one with `--otp CODE`",
        )
    }
}

/// Validates a one-time code. Authenticator apps show it with a space in the middle.
fn parse_code(text: &str) -> Result<Secret> {
    let code: String = text.split_whitespace().collect();
    if code.is_empty() || !code.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Error::new(
            Code::Usage,
            "that is not a one-time code",
            "give the digits that your app shows",
        ));
    }
    Ok(Secret::new(code))
}
