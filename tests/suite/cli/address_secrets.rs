//! Secrets and variables in the URL of a dependency.

use gdn_tests::{MockRegistry, Response, Run, Server, manifest};

use super::{LOCKFILE, asked, project};
use crate::programs::Programs;

fn server() -> Server {
    Server::new(|_| Response::new(200, "data"))
}

#[test]
fn a_token_in_an_address_is_a_warning_when_it_is_pinned() {
    let (server, registry) = (server(), MockRegistry::new());
    for query in ["token=s3cr3t", "v=1&api_key=s3cr3t", "X-Amz-Signature=s3cr3t", "v=1#access_token=s3cr3t"] {
        let item = format!("geo@{}?{query}", server.url("/geo.db"));
        let added = project(&registry, &[]).gdn(&format!("add {item}"));
        for outcome in [added, project(&registry, &[&item]).gdn("install")] {
            outcome.ok().has("warning").has("GDN_SECRET").lacks("s3cr3t");
        }
    }
    project(&registry, &[])
        .gdn(&format!("add geo@{}", server.url("/geo.db?raw=true&monkey=1")))
        .ok()
        .lacks("warning");
}

#[test]
fn a_variable_in_an_address_is_refused_before_it_is_sent() {
    let (server, registry) = (server(), MockRegistry::new());
    for path in ["/geo.db?k=${KEY}", "/${KEY}/geo.db", "/geo.db?k=$KEY"] {
        let (item, sandbox) = (format!("geo@{}", server.url(path)), project(&registry, &[]));
        sandbox.gdn(&format!("add {item}")).fails("PKG_USAGE").has("GDN_SECRET");
        sandbox.write("package.yaml", manifest("app@1.0.0", &[&item], "")).gdn("install").fails("GDN_SECRET");
        assert!(asked(&server).is_empty() && !sandbox.path(LOCKFILE).exists(), "{path}");
    }
}

#[test]
fn the_advice_keeps_the_secret_out_of_the_lockfile() {
    let server = server();
    let item = |token: &str| format!("geo@{}?token={token}", server.url("/geo.db"));
    let sandbox = project(&MockRegistry::new(), &[]);
    sandbox
        .gdn(&format!("add {}", item("GDN_SECRET")))
        .ok()
        .snapshot("missing-credential")
        .has("is sent as it is");
    sandbox.write(".goondanrc", format!("registries: {{'{}': {{token: '${{KEY}}'}}}}", server.url("/")));
    let install = |token: &str| {
        _ = std::fs::remove_file(sandbox.path(LOCKFILE));
        sandbox.write("package.yaml", manifest("app@1.0.0", &[&item(token)], ""));
        sandbox.gdn_command("install").env("KEY", "s3cr3t-s3cr3t").run()
    };
    asked(&server);
    install("s3cr3t-s3cr3t").fails("configured credential").has("GDN_SECRET");
    install("GDN_SECRET").ok().lacks("warning");
    assert_eq!(asked(&server), ["/geo.db?token=s3cr3t-s3cr3t"]);
    assert!(!sandbox.read(LOCKFILE).contains("s3cr3t"));
}
