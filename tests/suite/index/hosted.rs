//! An index on a real file host.

use gdn_tests::tools::nginx;
use gdn_tests::{Host, Run, free_port, manifest, scoda_manifest, tool};

use super::Site;
use crate::programs::Programs;

const ZIP: &str = "import sys, zipfile
with zipfile.ZipFile('core.scoda', 'w', zipfile.ZIP_DEFLATED) as archive:
    archive.writestr('manifest.json', sys.argv[1])
    archive.writestr('data.db', 'rows')";

#[test]
#[ignore = "needs nginx and python3"]
fn a_signed_folder_behind_nginx_is_resolved_locked_and_embedded() {
    let (site, host, [pages, releases]) = (Site::new(), Host::new("nginx-index"), [free_port(), free_port()]);
    site.command("python3").args(["-c", ZIP, &scoda_manifest("core@0.3.2", &[]).to_string()]).run().ok();
    site.gdn("index add ../site core.scoda").ok();
    site.write(
        "package.yaml",
        manifest("@acme/atlas@1.0.0", &["core@>=0.3.0,<0.4.0"], "resources: [tool.yaml]"),
    );
    site.write("dist/tool.yaml", tool("query", "query.js"))
        .write("dist/query.js", "")
        .gdn("package publish")
        .ok();
    let key = site.gdn("index keygen").ok().stdout;
    site.gdn("index sign ../site").ok();

    let (root, log) = (site.root().display(), site.path("../releases.log"));
    let sites = format!(
        "log_format seen '$uri $http_authorization';
         server {{ listen 127.0.0.1:{pages}; root {root};
                   location ~ \\.(tgz|scoda)$ {{ return 302 http://127.0.0.1:{releases}$uri?signed=1; }} }}
         server {{ listen 127.0.0.1:{releases}; root {root}; access_log {} seen; }}",
        log.display()
    );
    let (_nginx, url) = (nginx(&site, &sites, pages), format!("http://127.0.0.1:{pages}/site"));
    let settings = format!("{{ token: for-pages, publicKey: \"{}\" }}", key.trim());
    host.write(
        ".goondanrc",
        format!("registry: {url}/index.json\nregistries:\n  {url}/index.json: {settings}"),
    );
    host.gdn("package add @acme/atlas").ok();
    let lockfile = host.read("packages.lock.yaml");
    assert!(lockfile.contains(&format!("{url}/core-0.3.2.scoda")) && !lockfile.contains("signed=1"));
    host.gdn(&format!("index verify {url}")).ok().has("2 versions and the signature");
    host.gdn("package cache clean").ok();
    host.build_and_run().has("file core data.db 4 \"rows\"").has("resource Tool/query @acme/atlas");

    let seen = site.read("../releases.log");
    assert_eq!(seen.matches("/site/acme-atlas-1.0.0.tgz").count(), 3, "{seen}");
    assert!(!seen.contains("for-pages"));
}
