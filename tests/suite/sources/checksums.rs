//! The checksum files that publishers' tools write.

use gdn_tests::{Outcome, Run, Sandbox, Server, manifest, sha256_hex, tgz};

use super::empty_crate;
use crate::programs::Programs;

fn archive(content: &str) -> Vec<u8> {
    tgz(&[("a.txt", content)])
}

/// Installs the download `bytes` from `path`, with the checksum file `sums`.
fn install(path: &str, bytes: Vec<u8>, sums: &[u8]) -> Outcome {
    let server = Server::files([(path, bytes), ("/sums", sums.to_vec())]);
    let (url, sums) = (server.url(path), server.url("/sums"));
    let spec = format!("downloads: {{it: {{version: '1', url: '{url}', checksums: '{sums}'}}}}");
    empty_crate().write("package.yaml", manifest("app@1.0.0", &[], &spec)).gdn("install")
}

/// Asserts that `sums` lets the right archive pass, and stops another.
#[track_caller]
fn assert_is_read(path: &str, sums: &[u8]) {
    install(path, archive("right"), sums).ok();
    install(path, archive("wrong"), sums).fails("PKG_INTEGRITY_FAIL").has("expected");
}

#[test]
fn powershell_openssl_and_labelled_hashes_are_read() {
    let [hash, other] = ["right", "other"].map(|it| sha256_hex(&archive(it)).to_uppercase());
    let table = "\r\nAlgorithm       Hash          Path\r\n---------       ----          ----\r\n";
    let (head, tail) = hash.split_at(40);
    for sums in [
        format!(
            "\r\nAlgorithm : SHA256\r\nHash      : {head}\r\n            {tail}\r\nPath      : D:\\a\\too\r\n            l-win.tgz\r\n"
        ),
        format!("Hash : {other}\nPath : D:\\b.tgz\n\nHash : {hash}\nPath : D:\\tool-win.tgz\n"),
        format!("{table}SHA256          {hash}       D:\\a\\proj...\r\n"),
        format!("{table}SHA256   {other}   D:\\tool-l…\r\nSHA256   {hash}   D:\\tool-w…\r\n"),
        format!("{table}SHA256   {other}   D:\\tool...\r\nSHA256   {hash}   D:\\tool-win.tgz\r\n"),
        format!("sha256:{hash}\n"),
        format!("SHA2-256(stdin)= {hash}\n"),
        format!("(stdin)= {hash}\n"),
    ] {
        assert_is_read("/tool-win.tgz", sums.as_bytes());
        let utf16: Vec<u8> = format!("\u{feff}{sums}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        install("/tool-win.tgz", archive("right"), &utf16).ok();
    }
    let unclear = format!("{table}SHA256   {other}   D:\\tool...\r\nSHA256   {hash}   D:\\tool...\r\n");
    install("/tool-win.tgz", archive("right"), unclear.as_bytes())
        .fails("PKG_INTEGRITY_FAIL")
        .has("several hashes");
    assert_is_read("/files/a.tgz/download", format!("{other}  b.tgz\n{hash}  a.tgz\n").as_bytes());
}

#[test]
#[ignore = "needs gpg"]
fn what_gpg_prints_is_read() {
    for name in ["a.tgz", "apache-tool-1.0.0-incubating-bin-x86_64-unknown-linux.tgz"] {
        let sandbox = Sandbox::new();
        sandbox.write(name, archive("right")).write("b.tgz", "other");
        for arguments in [
            "--print-md SHA256 b.tgz $A",
            "--print-md SHA512 $A b.tgz",
            "--print-mds $A b.tgz",
            "--print-md SHA512 <$A",
        ] {
            let printed =
                sandbox.command("sh").args(["-c", &format!("gpg {arguments}")]).env("A", name).run();
            assert_is_read(&format!("/{name}"), printed.ok().stdout.as_bytes());
        }
    }
}
