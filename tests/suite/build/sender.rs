//! Runs a test against each transport: a build sends with ureq, and the command with reqwest.

use std::process::Command;

use gdn_tests::{Outcome, Run, Sandbox};

use crate::programs::Programs;

/// A program that downloads what a project has locked, and loads it.
#[derive(Clone, Copy)]
pub(crate) enum Sender {
    Build,
    Gdn,
}

impl Sender {
    pub(crate) fn command(self, sandbox: &Sandbox) -> Command {
        match self {
            Self::Build => sandbox.script_command(),
            Self::Gdn => sandbox.gdn_command("validate"),
        }
    }

    #[track_caller]
    pub(crate) fn run(self, sandbox: &Sandbox) -> Outcome {
        self.command(sandbox).run()
    }
}

/// Makes two tests of each function that takes a [`Sender`].
macro_rules! on_both_transports {
    ($($(#[$attribute:meta])* $name:ident,)*) => {$(
        mod $name {
            use $crate::build::sender::Sender;

            #[test]
            $(#[$attribute])*
            fn in_a_build() {
                super::$name(Sender::Build);
            }

            #[test]
            $(#[$attribute])*
            fn in_the_command() {
                super::$name(Sender::Gdn);
            }
        }
    )*};
}
pub(crate) use on_both_transports;
