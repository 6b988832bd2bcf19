//! The folders of each crate stand in an order, and none uses one that comes after it.

use std::collections::BTreeSet;

use gdn_tests::{Run, files_in, repository};

/// The top-level modules of each crate, from the ground up.
const ORDERS: &[(&str, &str)] = &[
    ("gdn-base", "support syntax model project supply archive folder select"),
    ("gdn-core", "model project goondan package load properties"),
    (
        "gdn-fetch",
        "error cargo written checksum key tls transport packaging session journal lookup advice overrides unpack unpacked plain project request",
    ),
    ("gdn-build", "object blob tables codegen inputs pipeline unpack builder"),
    (
        "gdn-cli",
        "ui json latest_tag interrupt temporary lock policy context edit client entries resolve install audit tarball index server commands",
    ),
];

/// The top-level modules that a file names. It lies `depth` modules below its crate's root.
fn modules_used(source: &str, depth: usize) -> BTreeSet<String> {
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let first_word =
        |path: &str| path.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let mut used = BTreeSet::new();
    for root in ["crate::".to_owned(), "super::".repeat(depth)] {
        for rest in code.split(&root).skip(1) {
            match rest.strip_prefix('{') {
                Some(group) => used.extend(group.split(';').next().unwrap().split(',').map(first_word)),
                None => drop(used.insert(first_word(rest))),
            }
        }
    }
    used
}

#[test]
fn no_folder_uses_one_that_comes_after_it() {
    for &(name, order) in ORDERS {
        let order: Vec<&str> = order.split(' ').collect();
        for (path, bytes) in files_in(&repository().join(name).join("src")) {
            let Some(module) =
                path.strip_suffix(".rs").filter(|it| !["lib", "main", "bin/cargo-gdn"].contains(it))
            else {
                continue;
            };
            let module: Vec<&str> = module.trim_end_matches("/mod").split('/').collect();
            let place = order.iter().position(|known| *known == module[0]);
            let place = place.unwrap_or_else(|| panic!("{name}/src/{path} has no place in the order"));
            let used = modules_used(&String::from_utf8(bytes).unwrap(), module.len());
            let mut forbidden = order[place + 1..].to_vec();
            // The two ends of the protocol share what they need through gdn-core.
            forbidden.extend((module[0] == "server").then_some("client"));
            forbidden.retain(|later| used.contains(*later));
            assert!(forbidden.is_empty(), "{name}/src/{path} uses {forbidden:?}");
        }
    }
}

#[test]
fn every_way_to_name_a_module_is_seen() {
    let source =
        "use crate::{a::X, b};\n// crate::no\nfn f() { crate::c::g(); super::no(); super::super::d::h() }";
    assert_eq!(Vec::from_iter(modules_used(source, 2)), ["a", "b", "c", "d"]);
}

/// The crates that Cargo compiles for `arguments`, a line each.
fn crates(arguments: &str) -> BTreeSet<String> {
    let mut command = std::process::Command::new("cargo");
    command.args("tree --offline --edges normal,build --prefix none".split(' ')).args(arguments.split(' '));
    let tree = command.current_dir(repository()).run().ok().stdout;
    tree.lines().map(|line| line.trim_end_matches(" (*)").to_owned()).collect()
}

#[test]
fn a_build_script_compiles_few_crates_and_no_macro() {
    for (arguments, most) in [("-p gdn-build", 60), ("-p gdn-build --no-default-features", 40)] {
        let crates = crates(arguments);
        assert!(crates.len() < most, "{crates:#?}");
        let is_heavy = |line: &&String| line.contains("(proc-macro)") || line.starts_with("icu_");
        assert_eq!(crates.iter().find(is_heavy), None);
    }
    let is_http = |line: &&String| ["http", "hyper", "reqwest", "ureq"].iter().any(|it| line.starts_with(it));
    assert_eq!(crates("-p gdn-core --all-features").iter().find(is_http), None);
}

#[test]
#[cfg(target_os = "linux")]
fn the_trust_page_lists_the_crates_of_each_feature() {
    let names = |package: &str, features: &str| -> BTreeSet<String> {
        let listed = crates(&format!("-p {package} --no-default-features --features={features}"));
        listed.iter().map(|line| line.split(' ').next().unwrap().to_owned()).collect()
    };
    let (least, of_gdn_build) = (names("gdn-fetch", ""), names("gdn-build", ""));
    assert_eq!(names("gdn-fetch", "curl"), least);
    let mut rows = vec![least.clone(), &of_gdn_build - &least, &names("gdn-build", "brotli") - &of_gdn_build];
    rows.extend(["tls", "xz", "zstd", "bzip2"].map(|feature| &names("gdn-fetch", feature) - &least));
    let page = std::fs::read_to_string(repository().join("docs/trust.md")).unwrap();
    for row in rows.into_iter().map(|names| format!("| {} |", Vec::from_iter(names).join(", "))) {
        assert!(page.contains(&row), "docs/trust.md lacks `{row}`");
    }
}

#[test]
#[ignore = "needs actionlint, from conda-forge"]
fn the_workflows_pass_actionlint() {
    let program = gdn_tests::tools::conda_install("actionlint", "1.7.12").join("bin/actionlint");
    let workflows =
        ["release.yml", "tests.yml"].map(|name| repository().join(".github/workflows").join(name));
    std::process::Command::new(program).args(workflows).run().ok();
}
