//! The README's example as a script, with the real htmx and a stand-in for its URL on loopback.

use std::fs;

use gdn_tests::cross::Packed;
use gdn_tests::{MockRegistry, Sandbox, Server, repository};

const HTMX: &str = "htmx.org@2.0.11";

/// The servers that the example needs.
pub(crate) struct Example {
    _registry: MockRegistry,
    unicode: Server,
}

impl Example {
    /// Starts the servers, and makes one of them npm's registry in `sandbox`.
    pub(crate) fn new(sandbox: &Sandbox) -> Self {
        let registry = MockRegistry::new();
        registry.archive(HTMX, &[], Packed::fetch(HTMX).archive);
        sandbox.write("../home/.npmrc", format!("registry={}\n", registry.url("")));
        let blocks = b"0000..007F; Basic Latin\n".to_vec();
        Self { _registry: registry, unicode: Server::files([("/Public/16.0.0/ucd/Blocks.txt", blocks)]) }
    }

    /// Returns the commands of the example, with one that writes its `main.rs`.
    pub(crate) fn script(&self) -> String {
        let readme = fs::read_to_string(repository().join("README.md")).unwrap();
        let section = readme.split("\n## ").find(|it| it.starts_with("From `cargo new`")).unwrap();
        let blocks =
            section.split("```").skip(1).step_by(2).map(|block| match block.split_once('\n').unwrap() {
                ("rust", code) => format!("cat > src/main.rs <<'END'\n{code}END\n"),
                (_, commands) => commands.to_owned(),
            });
        blocks.collect::<String>().replace("https://www.unicode.org", &self.unicode.url(""))
    }
}
