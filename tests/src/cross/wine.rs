//! Runs programs for Windows.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::Target;
use crate::tools::cached;
use crate::{Run, Sandbox};

/// Rust's standard library needs this function, and Wine 8 lacks its library.
const PROCESS_PRNG: &str = "#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *out, SIZE_T len) { return RtlGenRandom(out, len); }
";

/// A running Wine, which all tests share. It ends by itself once it has been idle for a while.
pub struct Wine {
    prefix: PathBuf,
}

impl Wine {
    /// Starts it, unless it is running.
    pub fn start() -> Self {
        let folder = cached("wine", |folder| {
            let wine = Self { prefix: folder.join("prefix") };
            fs::create_dir_all(&wine.prefix).unwrap();
            wine.boot();
            let library = wine.drive_c().join("windows/system32/bcryptprimitives.dll");
            if !library.exists() {
                let mut compiler = Command::new(Target::Windows.linker());
                compiler
                    .args(["-shared", "-xc", "-", "-ladvapi32", "-o"])
                    .arg(library)
                    .run_with(PROCESS_PRNG)
                    .ok();
            }
        });
        let wine = Self { prefix: folder.join("prefix") };
        wine.boot();
        wine
    }

    /// A command that runs `program`, with a home in the sandbox.
    pub fn command(&self, sandbox: &Sandbox, program: &Path) -> Command {
        let mut command = sandbox.command("wine");
        // Wine sets `USERPROFILE` itself, to a folder that all tests would share.
        command.arg(program).env("GDN_STATE_ROOT", Self::path(&sandbox.home().join(".goondan")));
        self.set_up(&mut command);
        command
    }

    /// The folder that is `C:\`.
    pub fn drive_c(&self) -> PathBuf {
        self.prefix.join("drive_c")
    }

    /// What programs for Windows call an absolute `path`.
    pub fn path(path: &Path) -> String {
        format!("Z:{}", path.display()).replace('/', "\\")
    }

    /// Starts Wine's own processes. Were a test's command the first, they would keep its output open.
    fn boot(&self) {
        let status = |program: &str, arguments: &[&str]| {
            let mut command = Command::new(program);
            self.set_up(
                command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()),
            );
            command.status().unwrap_or_else(|error| panic!("cannot run {program}: {error}"))
        };
        // This fails when there is a server already.
        status("wineserver", &["-p20"]);
        assert!(status("wine", &["cmd", "/c", "exit"]).success(), "Wine does not start");
    }

    fn set_up(&self, command: &mut Command) {
        command.env("WINEPREFIX", &self.prefix).env("WINEDEBUG", "-all").env("LC_ALL", "C.UTF-8");
        // Else it would offer to download .NET and a browser, and write to the desktop's menus.
        command.env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe=");
    }
}
