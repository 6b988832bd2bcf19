//! URLs, against the url crate. reqwest reads each address again with that, and must find the same server.

use fastrand::Rng;

use super::{for_seeds, pick, text};
use crate::model::url::Url;

fn reference(rng: &mut Rng) -> String {
    let chunks = [
        "/", "/", "\\", "a", "B", ".", "..", "%2e", "%2F", "?", "#", "@", ":", " ", "\t", "é", "'", "{", "`",
        "%", "=",
    ];
    text(rng, &chunks, 8)
}

fn absolute(rng: &mut Rng) -> String {
    let hosts = [
        "a", "B", ".", "-", "1", "127", "0x7f", "010", "256", "%41", "[::1]", "[0:0::A]", "bücher", "예",
        "@", "u:p@", ":", ":80", ":443", ":65536",
    ];
    let scheme = pick(rng, &["http://", "https://", "HTTP://", " https:/", "http:", "ftp://", "https:\\\\"]);
    format!("{scheme}{}{}{}", text(rng, &hosts, 4), pick(rng, &["/", "/", ""]), reference(rng))
}

/// Returns the URL that a request would use, and whether it has credentials.
fn theirs(url: Result<url::Url, url::ParseError>) -> Option<(String, bool)> {
    let url = url.ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
    let address =
        url.origin().ascii_serialization() + &url[url::Position::BeforePath..url::Position::AfterQuery];
    Some((address, !url.username().is_empty() || url.password().is_some()))
}

#[track_caller]
fn assert_agree(ours: Option<Url>, theirs: Option<(String, bool)>, written: &str) {
    // gdn refuses these characters in a host, since no DNS name has them.
    let is_usable = |(address, _): &(String, bool)| !address.split('/').nth(2).unwrap().contains(['{', '`']);
    let ours = ours.map(|url| (url.with_query(), url.user_info().is_some()));
    assert_eq!(ours, theirs.filter(is_usable), "{written:?}");
}

#[test]
fn a_url_is_read_as_the_url_crate_reads_it() {
    for_seeds(30_000, |rng| {
        let written = absolute(rng);
        assert_agree(Url::parse(&written), theirs(url::Url::parse(&written)), &written);
    });
}

#[test]
fn a_reference_leads_where_it_does_in_the_url_crate() {
    for_seeds(30_000, |rng| {
        let base = pick(rng, &["http://a.test", "https://me:pw@a.test:8/x/y?q", "https://a.test/x/y/"]);
        let written = if rng.u8(..4) == 0 { absolute(rng) } else { reference(rng) };
        // The standard skips a third slash, as in `///host`; the url crate finds no host there.
        let start: String = written.trim_start().chars().filter(|&c| c != '\t').take(3).collect();
        if start.replace('\\', "/") == "///" {
            return;
        }
        let ours = Url::parse(base).unwrap().join(&written);
        assert_agree(
            ours,
            theirs(url::Url::parse(base).unwrap().join(&written)),
            &format!("{base} + {written}"),
        );
    });
}
