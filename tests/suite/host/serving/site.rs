//! The same packages and services, behind each framework.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use gdn_tests::tools::Daemon;
use gdn_tests::{Host, Response, free_port, http};

use super::assets;
use crate::host::{compress, depend_on, lock_entries, plain, prose};

/// A server, built once for all tests.
pub(super) struct Program {
    pub(super) path: PathBuf,
    /// The folder of its live package.
    pub(super) live: PathBuf,
}

pub(crate) const AXUM_CRATE: &str =
    "axum = { version = \"0.8\", default-features = false, features = [\"http1\", \"tokio\"] }\n";
pub(crate) const TOKIO: &str = "tokio = { version = \"1\", features = [\"macros\", \"net\", \"rt\"] }\n";

pub(super) static AXUM: LazyLock<Program> =
    LazyLock::new(|| build("axum", &[AXUM_CRATE, TOKIO].concat(), include_str!("../programs/axum.rs.txt")));

pub(super) static HYPER: LazyLock<Program> = LazyLock::new(|| {
    let hyper = "hyper = { version = \"1\", features = [\"http1\", \"server\"] }\n\
                 hyper-util = { version = \"0.1\", features = [\"http1\", \"server\", \"service\", \"tokio\"] }\n";
    build("tower", &[hyper, TOKIO].concat(), include_str!("../programs/hyper.rs.txt"))
});

pub(super) static ACTIX_WEB: LazyLock<Program> = LazyLock::new(|| {
    let actix = "actix-web = { version = \"4\", default-features = false }\n";
    build("actix-web", actix, include_str!("../programs/actix_web.rs.txt"))
});

fn build(feature: &str, dependencies: &str, main: &str) -> Program {
    let script = prose(500);
    let files: [(&str, &[u8]); 20] = [
        ("www/index.html", b"home"),
        ("www/404.html", b"lost"),
        ("www/about.html", b"about"),
        ("www/guide/index.html", b"guide"),
        ("www/app.js", &script),
        ("www/twin.css", b"plain twin"),
        ("www/twin.css.br", b"br"),
        ("www/twin.css.gz", b"gzip"),
        ("www/digits.txt", b"0123456789"),
        ("www/empty.css", b""),
        ("www/img/LOGO.PNG", b"png"),
        ("www/né 100%+.wasm", b"odd"),
        ("www/LICENSE", b"free"),
        ("www/game.wasm.br", &script),
        ("www/source.tar.gz", b"tarball"),
        ("www/e\u{301}/\u{1112}\u{1161}\u{11AB}.txt", b"decomposed"),
        ("www/\u{FC}/e\u{301}.txt", b"mixed"),
        ("www/K.txt", b"kelvin"),
        ("www-private/key.txt", b"private"),
        ("outside.txt", b"outside"),
    ];
    let next =
        files.map(|(path, bytes)| (path, if path == "www/digits.txt" { b"9876543210" } else { bytes }));
    let name = format!("server-on-{feature}");
    let (host, kept) = (Host::new(&name), Path::new(env!("CARGO_TARGET_TMPDIR")).join(&name));
    let program = Program { path: kept.join("server"), live: kept.join("live") };
    _ = fs::remove_dir_all(&kept);
    fs::create_dir_all(&program.live).unwrap();
    depend_on(&host, &[plain("site@1.0.0", &files), plain("next@1.0.0", &next), assets::kit()]);
    lock_entries(&host, assets::ENTRIES);
    for path in ["main.js", "edited.js", "template.html"] {
        fs::write(program.live.join(path), "").unwrap();
    }
    host.write("pages/admin.js", "").write("pages/plain.js", "plain").write("pages/template.html", "");
    let own = format!("\"own@file:{}\"\n    - pages@file:pages\n    - \"site@", program.live.display());
    host.write("package.yaml", host.read("package.yaml").replace("\"site@", &own));
    host.write("package.yaml", host.read("package.yaml").replace("- pages@", "- off@file:off\n    - pages@"));
    host.write("off/index.js", "");
    let options = r#"[package.metadata.gdn.packages]
        next.hash = true
        own.live = true
        off.embed = false
        "@ui/kit" = { as = "@ui/parts", compress = true, include = ["icons"] }
        "#;
    host.cargo_toml(&format!("{feature} compress"), &[dependencies, options, &compress("site")].concat());
    host.write("src/main.rs", [include_str!("../programs/services.rs.txt"), main].concat());
    host.build().ok();
    assert_eq!(host.read("Cargo.lock").contains("name = \"axum\""), feature == "axum");
    fs::rename(host.binary("debug"), &program.path).unwrap();
    program
}

/// A running [`Program`].
pub(super) struct Site {
    port: u16,
    _daemon: Daemon,
}

impl Site {
    pub(super) fn start(program: &Program) -> Self {
        let mut command = Command::new(&program.path);
        let port = free_port();
        Self { port, _daemon: Daemon::start(command.args([&format!("127.0.0.1:{port}"), "www"]), port) }
    }

    pub(super) fn ask(&self, method: &str, path: &str, headers: &[(&str, &str)]) -> Response {
        http(method, &format!("http://127.0.0.1:{}{path}", self.port), headers, b"").unwrap()
    }

    pub(super) fn get(&self, path: &str, headers: &[(&str, &str)]) -> Response {
        self.ask("GET", path, headers)
    }

    /// The status and the body.
    pub(super) fn says(&self, path: &str, headers: &[(&str, &str)]) -> String {
        let response = self.get(path, headers);
        format!("{} {}", response.status, String::from_utf8(response.body).unwrap())
    }

    pub(super) fn header(&self, path: &str, headers: &[(&str, &str)], name: &str) -> String {
        self.get(path, headers).headers.remove(name).unwrap_or_default()
    }
}
