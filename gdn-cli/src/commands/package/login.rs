//! `gdn login`.

use std::io::{self, IsTerminal, Read};
use std::path::Path;

use gdn_core::project::config::Registry;
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::printable::printable;
use gdn_core::support::warning::Warning;
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::client::UserConfig;
use crate::context::Context;

const MAX_TOKEN_LEN: usize = 16 << 10;

/// Store a registry's token in ~/.goondanrc, from a hidden prompt or standard input
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn login --registry https://registry.example.com
  gdn login --registry https://registry.example.com --scope @myorg < token.txt")]
pub(crate) struct Args {
    /// Log in to this scope's registry; with --registry, also route the scope there
    #[arg(long, value_parser = crate::commands::line::scope)]
    scope: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let registry = UserConfig::registry(context, self.scope.as_deref())?;
        if let (Some(scope), None) = (&self.scope, &context.flags.registry) {
            check_has_own_registry(context, scope, &registry)?;
        }
        let token = read_token(&registry)?;
        let mut file = UserConfig::open(context)?;
        file.set_token(&registry, &token)?;
        let routed = if context.flags.registry.is_some() { self.scope.as_ref() } else { None };
        routed.iter().try_for_each(|scope| file.set_scope(scope, &registry))?;
        file.save()?;
        routed.iter().for_each(|scope| context.ui.status("Routed", format!("{scope} to {registry}")));
        let effective_route = routed
            .and_then(|scope| Some((scope, context.config_here().ok()?.registry_for_scope(scope).ok()?)));
        if let Some((scope, other)) =
            effective_route.filter(|(_, other)| !other.location.is_same(&registry.location))
        {
            context.warnings.push(
                Warning::ShadowedLogin,
                format!("here, another `.goondanrc` routes `{scope}` to {other}"),
            );
        }
        let path = file.path.display().to_string();
        context.ui.status("Saved", format!("the token for {registry} in {path}"));
        if let Some(place) =
            UserConfig::token_in_effect(context, &registry).filter(|it| it.file.as_ref() != Some(&path))
        {
            context
                .warnings
                .push(Warning::ShadowedLogin, format!("the token from {place} is used in its place here"));
        }
        context
            .ui
            .report(&json!({ "registry": registry.to_string(), "scope": self.scope, "file": path }), []);
        Ok(())
    }
}

/// Fails if logging in to `scope` would replace the token of the registry for all other names.
fn check_has_own_registry(context: &Context, scope: &str, registry: &Registry) -> Result<()> {
    if *registry != UserConfig::registry(context, None)?
        || context.config_here()?.scopes().any(|routed| routed == scope)
        || UserConfig::token_in_effect(context, registry).is_none()
    {
        return Ok(());
    }
    let message = format!("`{scope}` has no registry of its own, and {registry} has a token already");
    Err(Error::new(Code::Usage, message, "add `--registry URL`; to replace that token, leave `--scope` out"))
}

fn read_token(registry: &Registry) -> Result<String> {
    let source = Path::new("standard input");
    let text = if io::stdin().is_terminal() {
        rpassword::prompt_password(format!("Token for {}: ", printable(&registry.to_string())))
            .io_context("read", source)?
    } else {
        let mut bytes = Vec::new();
        io::stdin().take(4 * MAX_TOKEN_LEN as u64).read_to_end(&mut bytes).io_context("read", source)?;
        Text::decode(&bytes, &Place::file(source.display()), Code::Usage)?.content
    };
    let token = text.trim();
    let problem = match token {
        "" => "no token was given",
        _ if token.len() > MAX_TOKEN_LEN => "the token is too long",
        _ if !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            "the token has a space, a second line or a character outside ASCII"
        }
        _ => return Ok(token.to_owned()),
    };
    Err(Error::new(Code::Usage, problem, "type the token alone at the prompt, or pipe it to standard input"))
}
