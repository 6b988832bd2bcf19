//! A login page is recognised in the same way, whatever was asked for.

use gdn_tests::{Response, Server};

use super::{add, project};
use crate::programs::Programs;

#[test]
fn a_page_in_place_of_a_file_is_also_one_in_place_of_a_registrys_document() {
    let page = "<!DOCTYPE html><html><body>Sign in</body></html>";
    let utf16 = format!("\u{feff}{page}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for body in [page.into(), format!("Warning: no session\n{page}").into_bytes(), utf16] {
        let server =
            Server::new(move |_| Response::new(200, body.clone()).header("content-type", "text/html"));
        let sandbox = project("");
        add(&sandbox, &server.url("/a.bin")).fails("PKG_NETWORK").has("HTML page");
        sandbox.gdn(&format!("add a --registry {}", server.url(""))).fails("PKG_NETWORK").has("HTML page");
    }
}
