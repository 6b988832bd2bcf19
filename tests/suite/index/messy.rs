//! `index.json` as people save it.

use std::fs;

use super::{INDEX, Site};
use crate::programs::Programs;

#[test]
fn every_encoding_is_read_alike_and_kept_by_a_change() {
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace("  ", "\t").into(),
    ];
    for form in forms {
        let site = Site::new();
        site.add("a@1.0.0", &[]).edit(|index| index["packages"]["a"]["description"] = "삼엽충 é".into());
        let plain = site.read(INDEX);
        let yank = || {
            gdn_tests::Run::run(site.gdn_command("index yank ../site a@1.0.0").env("SOURCE_DATE_EPOCH", "0"))
                .ok();
            fs::read(site.path(INDEX)).unwrap()
        };
        let expected = String::from_utf8(yank()).unwrap();
        site.write(INDEX, form(&plain)).gdn("package info a").ok().has("삼엽충 é");
        assert_eq!(yank(), form(&expected));
    }
}

#[test]
fn a_near_miss_names_its_cause_and_line() {
    let site = Site::new();
    for (text, says) in [
        ("{\n// mine\n\"packages\": {}}", "JSON cannot hold comments"),
        ("{\"packages\": {\n'a': {}}}", "straight double quotes"),
        ("{\"packages\": {\"a\": {},\n}}", "trailing comma"),
        ("{\"packages\": {\"a\": {},\n\"a\": {}}}", "duplicate key `a`"),
        ("{\"packages\": {\"a\": {\"versions\": {\"1.0.0\": {},\n\"1.0.0\": {}}}}}", "duplicate key `1.0.0`"),
        ("{\n<<<<<<< HEAD\n", "git conflict markers"),
        ("\n```json\n{}\n```", "Markdown fence"),
    ] {
        site.write(INDEX, text).gdn("package add a").fails(says).has("index.json:2").exits(4);
        site.gdn("index yank ../site a@1.0.0").fails(says);
        assert_eq!(site.read(INDEX), text);
    }
    let deep = format!("{{\"packages\": {{\"a\": {}", "[".repeat(200_000));
    for text in ["", "[]", "{}", "{\"packages\": 1}", "{\"packages\": {\"a\": {\"versions\": []}}}", &deep] {
        site.write(INDEX, text).gdn("package add a").fails("PKG_SCHEMA_INVALID");
    }
}
