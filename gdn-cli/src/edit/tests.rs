//! Edits of files in many layouts.

use fastrand::Rng;
use gdn_core::Code;
use gdn_core::support::limits::Limits;
use serde_json::json;

use super::YamlFile;

const LIST: &[&str] = &["spec", "dependencies"];

/// A file, then that file with `new@^1` added.
const ADDED: [(&str, &str); 16] = [
    (
        "spec:\n  dependencies:\n    - \"a\" # why\n  # next\n  x: 1\n",
        "spec:\n  dependencies:\n    - \"a\" # why\n    - \"new@^1\"\n  # next\n  x: 1\n",
    ),
    ("spec:\n  dependencies:\n  - 'a'\n  x: 1", "spec:\n  dependencies:\n  - 'a'\n  - 'new@^1'\n  x: 1"),
    ("spec:\n  dependencies:\n    - a", "spec:\n  dependencies:\n    - a\n    - new@^1"),
    ("spec:\n    dependencies: []  # none\n", "spec:\n    dependencies:  # none\n        - \"new@^1\"\n"),
    ("spec:\n  dependencies:\n  x: 1\n", "spec:\n  dependencies:\n    - \"new@^1\"\n  x: 1\n"),
    ("spec:\n  dependencies: ~\n", "spec:\n  dependencies:\n    - \"new@^1\"\n"),
    ("spec:\n  dependencies: [a, \"b\"] # c\n", "spec:\n  dependencies: [a, \"b\", \"new@^1\"] # c\n"),
    (
        "spec:\n  dependencies: [\n    \"a\", # c\n  ]\n",
        "spec:\n  dependencies: [\n    \"a\", # c\n    \"new@^1\",\n  ]\n",
    ),
    (
        "spec:\n  x: |\n    # 한글\n    text\n\n# end\n",
        "spec:\n  x: |\n    # 한글\n    text\n  dependencies:\n    - \"new@^1\"\n\n# end\n",
    ),
    ("---\nkind: é\n...\n", "---\nkind: é\nspec:\n  dependencies:\n    - \"new@^1\"\n...\n"),
    ("spec: # later\nkind: x\n", "spec: # later\n  dependencies:\n    - \"new@^1\"\nkind: x\n"),
    ("spec: {}\n", "spec:\n  dependencies:\n    - \"new@^1\"\n"),
    ("{\"spec\": {\"x\": \"}\"}}", "{\"spec\": {\"x\": \"}\", \"dependencies\": [\"new@^1\"]}}"),
    (
        "x-all: &all [a]\nspec:\n  dependencies: *all\n",
        "x-all: &all [a]\nspec:\n  dependencies:\n    - \"a\"\n    - \"new@^1\"\n",
    ),
    (
        "x-all: &all\n  dependencies: [a]\nspec:\n  <<: *all\n",
        "x-all: &all\n  dependencies: [a]\nspec:\n  <<: *all\n  dependencies:\n    - \"a\"\n    - \"new@^1\"\n",
    ),
    ("# nothing yet\r\n", "# nothing yet\r\nspec:\r\n  dependencies:\r\n    - \"new@^1\"\r\n"),
];

fn file(text: &str) -> YamlFile {
    YamlFile::new("package.yaml".as_ref(), text.as_bytes(), Code::SchemaInvalid, Limits::default()).unwrap()
}

fn edited(text: &str, edit: impl FnOnce(&mut YamlFile) -> gdn_core::Result<()>) -> String {
    let mut file = file(text);
    edit(&mut file).unwrap_or_else(|error| panic!("{text}\n{error}"));
    String::from_utf8(file.to_bytes()).unwrap()
}

#[test]
fn an_added_item_follows_the_layout_around_it() {
    for (before, after) in ADDED {
        assert_eq!(edited(before, |file| file.push(LIST, json!("new@^1"))), after);
    }
}

#[test]
fn removing_what_was_added_restores_the_file() {
    for index in [0, 1, 2, 3, 6, 7] {
        let (before, after) = ADDED[index];
        assert_eq!(
            edited(after, |file| file.remove_item(LIST, file.get(LIST).unwrap().items().len() - 1)),
            before
        );
    }
}

#[test]
fn a_sorted_list_or_mapping_stays_sorted_and_comments_stay_with_their_items() {
    for (before, after) in [
        ("x:\n- a # of a\n# of c\n- c\n", "x:\n- a # of a\n- b\n# of c\n- c\n"),
        ("x:\n  - 'c'", "x:\n  - 'b'\n  - 'c'"),
        ("x: [a, c]\n", "x: [a, b, c]\n"),
        ("x: [\n  a, # of a\n  # of c\n  c\n]\n", "x: [\n  a, # of a\n  b,\n  # of c\n  c\n]\n"),
        ("x: [c, a]\n", "x: [c, a, b]\n"),
    ] {
        assert_eq!(edited(before, |file| file.insert_sorted(&["x"], "b")), after);
    }
    for (before, after) in [
        ("x:\n  a: 1\n  # of c\n  c: 3\n", "x:\n  a: 1\n  b: 2\n  # of c\n  c: 3\n"),
        ("x: {b: 1, c: 3}\n", "x: {b: 2, c: 3}\n"),
        ("x: {c: 3}\n", "x: {b: 2, c: 3}\n"),
        ("x: {c: 3, a: 1}\n", "x: {c: 3, a: 1, b: 2}\n"),
    ] {
        assert_eq!(edited(before, |file| file.set_sorted(&["x"], "b", json!(2))), after);
    }
}

#[test]
fn a_replaced_item_keeps_its_quotes_and_comment() {
    let text = "spec:\n  dependencies:\n    - 'a@1'   # why\n    - b\n";
    assert_eq!(edited(text, |file| file.replace_item(LIST, 0, "a@2")), text.replace("a@1", "a@2"));
    assert_eq!(edited(text, |file| file.replace_item(LIST, 1, "@s/b")), text.replace("- b", "- \"@s/b\""));
}

#[test]
fn keys_are_set_and_removed_in_place() {
    let text = "registries:\n  \"http://a\":\n    token: 'old' # mine\n    protocol: npm\n  \"http://b\": { token: t, protocol: npm }\n";
    assert_eq!(
        edited(text, |file| file.set(&["registries", "http://a", "token"], json!("new"))),
        text.replace("old", "new")
    );
    assert_eq!(
        edited(text, |file| file.remove(&["registries", "http://a", "token"])),
        text.replace("    token: 'old' # mine\n", "")
    );
    assert_eq!(
        edited(text, |file| file.remove(&["registries", "http://b", "token"])),
        text.replace("token: t, ", "")
    );
    assert_eq!(
        edited(text, |file| file.set(&["registries", "http://c", "token"], json!("c"))),
        format!("{text}  \"http://c\":\n    token: \"c\"\n")
    );
    assert_eq!(edited("token: t # only\n", |file| file.remove(&["token"])), "");
}

#[test]
fn an_edit_that_would_change_an_alias_too_is_refused() {
    let mut file = file("spec: &all\n  dependencies: [a]\nx-copy: *all\n");
    assert!(file.push(LIST, json!("b")).unwrap_err().to_string().contains("edit the file by hand"));
    assert_eq!(file.get(LIST).unwrap().items().len(), 1);
}

#[test]
fn random_edits_of_every_layout_give_the_intended_list() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let mut file = file(rng.choice(ADDED).unwrap().0);
        let items = |file: &YamlFile| -> Vec<String> {
            file.get(LIST)
                .iter()
                .flat_map(|list| list.items())
                .map(|item| item.as_str().unwrap().to_owned())
                .collect()
        };
        let mut model = items(&file);
        for _ in 0..8 {
            let item =
                rng.choice(["x", "@s/y@>=1, <2", "it's", "file:../한 글", "a\"\nb", "true", "#]"]).unwrap();
            let index = rng.usize(..model.len().max(1));
            let outcome = match rng.u8(..4) {
                1 if !model.is_empty() => {
                    file.replace_item(LIST, index, item).map(|()| model[index] = item.to_owned())
                }
                2 if !model.is_empty() => file.remove_item(LIST, index).map(|()| drop(model.remove(index))),
                3 if index > 0 => file.move_item_up(LIST, index, 0).map(|()| model[..=index].rotate_right(1)),
                _ => file.push(LIST, json!(item)).map(|()| model.push(item.to_owned())),
            };
            outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}\n{}", file.content));
            assert_eq!(items(&file), model, "seed {seed}");
        }
    }
}
