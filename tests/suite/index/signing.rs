//! Signed indexes.

use std::fs;
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;

use gdn_tests::{Outcome, Run, scoda};
use serde_json::json;

use super::{INDEX, Site};
use crate::programs::Programs;

const SIGNATURE: &str = "../site/index.json.sig";

/// A signed index with one package, and the setting that trusts it.
fn signed() -> (Site, String) {
    let site = Site::new();
    let key = site.gdn("index keygen").ok().stdout;
    site.add("a@1.0.0", &[]).gdn("index sign ../site").ok();
    let setting = format!("publicKey: \"{}\"", key.trim());
    site.registry(INDEX, &setting);
    (site, setting)
}

fn read(site: &Site) -> Outcome {
    site.need(&[]).gdn("package add a")
}

#[test]
fn a_missing_or_wrong_signature_is_fatal() {
    for is_served in [false, true] {
        let (site, setting) = signed();
        let (_server, index, signature) =
            (is_served.then(|| site.serve(&setting)), site.read(INDEX), site.read(SIGNATURE));
        let refused = |says: &str| {
            read(&site).fails("PKG_INTEGRITY_FAIL").has(says).exits(4);
            site.write(INDEX, &index).write(SIGNATURE, &signature);
        };
        read(&site).ok();
        fs::remove_file(site.path(SIGNATURE)).unwrap();
        refused("is missing");
        site.write(SIGNATURE, "text");
        refused("not in minisign's format");
        site.write(SIGNATURE, signature.replace("serial:", "serial:9"));
        refused("trusted comment");
        site.write(INDEX, index.replace("false", "true"));
        refused("does not match the index");
        site.gdn("index keygen --out other.key").ok();
        site.gdn("index sign ../site --key other.key").fails("--rotate");
        site.gdn("index sign ../site --key other.key --rotate").ok().has("readers need the new `publicKey`");
        refused("was made with the key");
        read(&site).ok();
    }
}

#[test]
fn an_older_index_is_refused_once_a_newer_one_was_seen() {
    let (site, setting) = signed();
    let (_server, old) = (site.serve(&setting), [INDEX, SIGNATURE].map(|file| site.read(file)));
    read(&site).ok();
    site.gdn("index yank ../site a@1.0.0 --key ../home/.goondan/keys/index.key").ok().has("Signed");
    site.gdn("package info a@1.0.0").ok();
    site.gdn("package cache clean").ok();
    site.write(INDEX, &old[0]).write(SIGNATURE, &old[1]);
    read(&site).fails("PKG_INTEGRITY_FAIL").has("serial 2, but 3 was seen");
    // Signing the old content again must not pass for the newer index either, until it has caught up.
    site.add("b@1.0.0", &[]).gdn("index sign ../site").ok();
    read(&site).ok();
}

#[test]
fn a_cached_index_is_checked_again() {
    let (site, setting) = signed();
    let server = site.serve("");
    site.edit(|index| index["x"] = json!(1));
    read(&site).ok();
    site.registry(&server.url("/repo/index.json"), &setting).need(&[]);
    site.gdn("package add a --prefer-offline").fails("does not match the index");
}

#[test]
fn a_change_is_signed_with_the_given_key_or_warns() {
    let (site, _) = signed();
    site.offer(&scoda("b@1.0.0", &[], b""), "")
        .ok()
        .snapshot("signature")
        .has("the signature is out of date");
    read(&site).fails("does not match");
    let secret = site.read("../home/.goondan/keys/index.key");
    site.gdn_command("index yank ../site b@1.0.0").env("GDN_INDEX_KEY", &secret).run().ok();
    read(&site).ok();

    site.gdn("index keygen --out other.key").ok();
    site.gdn("index unyank ../site b@1.0.0 --key other.key").fails("PKG_REJECTED");
    let serial = site.edit(|index| index["x"] = json!(1)).index()["serial"].as_u64().unwrap();
    site.gdn("index sign ../site").ok();
    assert_eq!(site.gdn("index verify ../site --json").ok().json()["serial"], serial + 1);
}

#[test]
fn a_secret_key_is_private_and_is_never_replaced_or_shown() {
    let (site, _) = signed();
    let (path, secret) =
        (site.home().join(".goondan/keys/index.key"), site.read("../home/.goondan/keys/index.key"));
    #[cfg(unix)]
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    site.gdn("index keygen").fails("never overwritten");
    site.gdn("index sign ../site --key ../home/.goondan/keys/index.pub").fails("this is a public key");
    let line = secret.lines().last().unwrap();
    site.gdn(&format!("index sign ../site --key {line}")).fails("PKG_USAGE").lacks(line);
    read(site.registry(INDEX, "publicKey: RWshort")).fails("PKG_CONFIG_INVALID");
}

#[test]
#[ignore = "needs minisign"]
fn minisign_verifies_our_signature_and_we_verify_its() {
    let (site, _) = signed();
    let minisign = |arguments: &str| {
        site.command("minisign").args(arguments.split(' ')).args(["-m", INDEX, "-x", SIGNATURE]).run_with("")
    };
    let ours = "../home/.goondan/keys/index";
    minisign(&format!("-V -p {ours}.pub")).ok().has("serial:2");
    site.add("b@1.0.0", &[]);
    minisign(&format!("-V -p {ours}.pub")).fails("verification failed");
    minisign(&format!("-S -s {ours}.key")).ok();
    read(&site).ok();

    minisign("-G -W -p its.pub -s its.key").ok();
    site.registry(INDEX, &format!("publicKey: \"{}\"", site.read("its.pub").lines().last().unwrap()));
    for form in ["-S", "-S -l"] {
        read(site.add(&format!("c@{}.0.0", form.len()), &[])).fails("PKG_INTEGRITY_FAIL");
        minisign(&format!("{form} -s its.key")).ok();
        read(&site).ok();
    }
    // minisign's signature names no serial, so an edit after it must get a new one.
    let serial = site.edit(|index| index["x"] = json!(1)).index()["serial"].as_u64().unwrap();
    site.gdn("index sign ../site --key its.key").ok();
    assert_eq!(site.index()["serial"], serial + 1);
    minisign("-V -p its.pub").ok();
}

#[test]
#[ignore = "needs minisign, and 1 GiB for its key derivation"]
fn encrypted_keys_pass_between_minisign_and_gdn() {
    let site = Site::new();
    let gdn = |arguments: &str| site.gdn_command(arguments).env("GDN_INDEX_KEY_PASSWORD", "pass word").run();
    let minisign = |arguments: &str| {
        let mut command = site.command("minisign");
        command
            .args(arguments.split(' '))
            .args(["-m", INDEX, "-x", SIGNATURE])
            .run_with("pass word\npass word\n")
            .ok()
    };
    gdn("index keygen --out our.key --encrypt").ok();
    minisign("-S -s our.key");
    minisign("-V -p our.pub");
    minisign("-G -p its.pub -s its.key");
    site.gdn("index sign ../site --key its.key").fails("GDN_INDEX_KEY_PASSWORD");
    gdn("index sign ../site --key its.key --rotate").ok();
    minisign("-V -p its.pub");
}

#[test]
fn a_key_is_not_lost_to_a_near_miss_in_its_setting() {
    let (site, setting) = signed();
    let server = site.serve("");
    site.edit(|index| index["x"] = json!(1));
    let address = server.url("/repo/index.json");
    for keyed in ["/repo", "/repo/", "/repo//index.json", "/repo/./index.json"] {
        let settings = format!("registry: {address}\nregistries:\n  {}: {{ {setting} }}", server.url(keyed));
        site.write(".goondanrc", settings);
        read(&site).fails("does not match the index");
    }
    read(site.registry(&address, "publicKey: ")).fails("`publicKey` has no value");
}

#[test]
#[ignore = "needs git"]
fn a_signed_index_keeps_its_bytes_in_a_checkout_that_converts_line_ends() {
    let sandbox = gdn_tests::Sandbox::new();
    let git = |arguments: &str| {
        let settings = ["core.autocrlf=true", "user.name=t", "user.email=t@test"].map(|it| ["-c", it]);
        gdn_tests::Run::run(sandbox.command("git").args(settings.concat()).args(arguments.split(' '))).ok();
    };
    ["index init site", "index keygen", "index sign site"]
        .into_iter()
        .for_each(|it| _ = sandbox.gdn(it).ok());
    ["init -q", "add site", "commit -qm index", "clone -q . ../clone"].into_iter().for_each(git);
    sandbox.gdn("index sign ../clone/site --check").ok();
    sandbox.write("site/index.json", sandbox.read("site/index.json").replace('\n', "\r\n"));
    sandbox.gdn("index sign site --check").fails("other bytes than were signed");
}
