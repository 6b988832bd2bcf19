//! JSON, URLs and `.npmrc`: what is accepted reads back as the same.
#![no_main]

use gdn_core::model::url::Url;
use gdn_core::syntax::{ini, json};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(node) = json::parse_text(text) {
        assert_eq!(json::parse_text(&node.to_json()).ok().map(|again| again.to_json()), Some(node.to_json()));
    }
    if let Some(url) = Url::parse(text) {
        assert_eq!(Url::parse(&url.with_query()).map(|again| again.with_query()), Some(url.with_query()));
    }
    assert!(ini::pairs(text).iter().all(|pair| pair.line <= text.lines().count()));
});
