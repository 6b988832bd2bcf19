//! A seeded random walk over a real host, which is compared with a model after every step.
//!
//! `GDN_STEPS` and `GDN_SEED` set its length and its seed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use fastrand::Rng;
use gdn_tests::{Host, MockRegistry, Run, manifest, tgz};

use crate::programs::Programs;

const PINNED: [&str; 3] = ["a", "b", "c"];
const NEWEST: u32 = 3;
const OWN_PATHS: [&str; 6] =
    ["index.html", "app.js", "app.js.map", "js/x.js", "js/x.js.map", "js/deep/y.css"];
const MAIN: &str = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
fn main() {
    for file in BUNDLES.packages().flat_map(|package| package.files()) {
        println!("{}/{} {:?}", file.package().name(), file.path(), file.text().unwrap());
    }
}"#;

/// The content of each file, by its path.
type Files = BTreeMap<String, String>;

/// What a checkout should be, kept without any of gdn's code.
#[derive(Default)]
struct Checkout {
    folder: &'static str,
    /// Whether its manifest has no `dist`, as those of earlier releases.
    has_implicit_dist: bool,
    /// The minor version of each pinned package.
    pins: BTreeMap<&'static str, u32>,
    /// Whether `dist` is the dependency `ui`.
    has_ui: bool,
    dist: Files,
    /// The lines of each package's embed options.
    options: BTreeMap<&'static str, BTreeSet<&'static str>>,
}

const NO_MAPS: &str = "exclude = ['**/*.map']";
const NOT_EMBEDDED: &str = "embed = false";
const WITH_FEATURE: &str = "feature = 'extra'";
const OPTIONS: [&str; 5] = [NO_MAPS, NOT_EMBEDDED, WITH_FEATURE, "compress = true", "hash = true"];

struct Walk {
    host: Host,
    random: Rng,
    checkouts: [Checkout; 2],
    has_feature: bool,
    is_release: bool,
    edits: u32,
}

/// Content with a mark that no other has, and that can be looked for in a binary. Long content compresses.
fn marked(mark: &str, is_long: bool) -> String {
    format!("<mark {mark}>{}", " filler".repeat(if is_long { 50 } else { 0 }))
}

fn marks(text: &str) -> BTreeSet<&str> {
    text.split("<mark ").skip(1).filter_map(|rest| Some(rest.split_once('>')?.0)).collect()
}

fn published(name: &str, minor: u32) -> Files {
    let paths = ["lib.js".to_owned(), "min/lib.js.map".to_owned(), format!("since-{minor}.txt")];
    paths.map(|path| (path.clone(), marked(&format!("{name} {minor} {path}"), path == "lib.js"))).into()
}

impl Walk {
    fn here(&mut self) -> &mut Checkout {
        &mut self.checkouts[0]
    }

    fn path(&self, path: &str) -> String {
        format!("{}{path}", self.checkouts[0].folder)
    }

    fn run(&self, mut command: Command) -> gdn_tests::Outcome {
        command.current_dir(self.host.path(&self.path(""))).run().ok()
    }

    fn gdn(&self, arguments: &str) -> String {
        self.run(self.host.gdn_command(arguments));
        format!("gdn {arguments}")
    }

    /// Takes a step, and says which. `None` when the one that was drawn is not possible now.
    fn step(&mut self) -> Option<String> {
        let (pinned, path) = (self.random.choice(PINNED)?, self.random.choice(OWN_PATHS)?);
        let name = if self.random.u8(..3) == 0 { "ui" } else { pinned };
        let is_added = if name == "ui" { self.here().has_ui } else { self.here().pins.contains_key(name) };
        Some(match self.random.u8(..14) {
            0..=2 if name == "ui" && !is_added => {
                self.here().has_ui = true;
                self.gdn("add ui@file:dist")
            }
            0..=2 if name != "ui" => {
                // For a package that is there already, this may go back.
                let minor = self.random.u32(..NEWEST);
                self.here().pins.insert(name, minor);
                self.gdn(&format!("add {name}@1.{minor}.0"))
            }
            3 if is_added => {
                self.here().has_ui &= name != "ui";
                self.here().pins.remove(name);
                self.here().options.remove(name);
                self.gdn(&format!("remove {name}"))
            }
            4 => {
                *self.here().pins.get_mut(pinned)? = NEWEST;
                self.gdn(&format!("update {pinned}"))
            }
            5 | 6 => self.edit(path),
            7 => {
                let new = self.random.choice(OWN_PATHS).filter(|new| *new != path)?;
                let content = self.here().dist.remove(path)?;
                self.here().dist.insert(new.to_owned(), content);
                let [from, to] = [path, new].map(|path| self.host.path(&self.path(&format!("dist/{path}"))));
                fs::create_dir_all(to.parent()?).and_then(|()| fs::rename(from, to)).unwrap();
                format!("rename {path} to {new}")
            }
            8 => {
                self.here().dist.remove(path)?;
                fs::remove_file(self.host.path(&self.path(&format!("dist/{path}")))).unwrap();
                format!("delete {path}")
            }
            9 | 10 if is_added => {
                let option = self.random.choice(OPTIONS)?;
                let options = self.here().options.entry(name).or_default();
                _ = options.remove(option) || options.insert(option);
                self.write_cargo_toml();
                format!("toggle `{option}` of {name}")
            }
            11 => {
                let is_profile = self.random.bool();
                *(if is_profile { &mut self.is_release } else { &mut self.has_feature }) ^= true;
                format!("release: {}, feature: {}", self.is_release, self.has_feature)
            }
            12 => {
                self.checkouts.swap(0, 1);
                format!("switch to `{}`", self.path(""))
            }
            13 if self.random.bool() => self.gdn("package cache clean"),
            _ => return None,
        })
    }

    fn edit(&mut self, path: &str) -> String {
        self.edits += 1;
        // Many edits keep a file's length.
        let content = marked(&format!("edit {:06}", self.edits), self.random.bool());
        self.host.write(&self.path(&format!("dist/{path}")), &content);
        self.here().dist.insert(path.to_owned(), content);
        format!("edit {path}")
    }

    fn write_cargo_toml(&self) {
        let mut text = self.host.read("../Cargo.base");
        for (name, options) in &self.checkouts[0].options {
            text += &format!("[package.metadata.gdn.packages.{name}]\n");
            text.extend(options.iter().map(|line| format!("{line}\n")));
        }
        self.host.write(&self.path("Cargo.toml"), text);
    }

    /// What the binary should hold, by `package/path`.
    fn expected(&self) -> Files {
        let here = &self.checkouts[0];
        let mut packages: Vec<(&str, Files)> =
            here.pins.iter().map(|(name, minor)| (*name, published(name, *minor))).collect();
        if here.has_ui {
            packages.push(("ui", here.dist.clone()));
        } else if here.has_implicit_dist {
            packages.push(("host/dist", here.dist.clone()));
        }
        if here.has_implicit_dist {
            packages.push((
                "host",
                [("package.yaml".to_owned(), self.host.read(&self.path("package.yaml")))].into(),
            ));
        }
        let mut expected = Files::new();
        for (name, files) in packages {
            let has = |option| here.options.get(name).is_some_and(|options| options.contains(option));
            if !has(NOT_EMBEDDED) && (self.has_feature || !has(WITH_FEATURE)) {
                let kept = files.into_iter().filter(|(path, _)| !has(NO_MAPS) || !path.ends_with(".map"));
                expected.extend(kept.map(|(path, content)| (format!("{name}/{path}"), content)));
            }
        }
        expected
    }

    fn check(&self) {
        let (profile, flag) = if self.is_release { ("release", "--release") } else { ("debug", "") };
        let build = format!("build -v {flag} {}", if self.has_feature { "--features extra" } else { "" });
        self.run(self.host.cargo(&build));
        self.run(self.host.cargo(&build)).lacks("Running").lacks("Compiling");

        let (binary, expected) = (self.host.binary(profile), self.expected());
        let printed = self.run(self.host.command(&binary)).stdout;
        let lines: BTreeSet<String> =
            expected.iter().map(|(path, content)| format!("{path} {content:?}")).collect();
        assert_eq!(printed.lines().map(str::to_owned).collect::<BTreeSet<_>>(), lines);

        let bytes = String::from_utf8_lossy(&fs::read(&binary).unwrap()).into_owned();
        let allowed: BTreeSet<&str> = expected.values().flat_map(|content| marks(content)).collect();
        assert_eq!(Vec::from_iter(marks(&bytes).difference(&allowed)), [&""; 0]);

        let mut inspect = self.host.gdn_command("inspect --files --json --check packages.lock.yaml");
        inspect.arg(&binary);
        let mut listed = BTreeMap::new();
        let (report, here) = (self.run(inspect).json(), &self.checkouts[0]);
        let is_only_for_script =
            here.has_ui && here.options.get("ui").is_some_and(|it| it.contains(NOT_EMBEDDED));
        let unchecked = is_only_for_script.then_some("the files of `ui`, which only build.rs uses");
        assert_eq!(report["notChecked"], serde_json::json!(Vec::from_iter(unchecked)));
        for package in report["packages"].as_array().unwrap() {
            for file in package["contents"].as_array().unwrap() {
                let path =
                    format!("{}/{}", package["name"].as_str().unwrap(), file["path"].as_str().unwrap());
                listed.insert(path, file["size"].as_u64().unwrap() as usize);
            }
        }
        assert_eq!(listed, expected.into_iter().map(|(path, content)| (path, content.len())).collect());
    }
}

#[test]
#[ignore = "takes a minute or two"]
fn after_every_step_of_a_random_walk_the_binary_holds_what_a_model_says() {
    let (registry, host) = (MockRegistry::new(), Host::new("random-walk"));
    for (name, minor) in PINNED.into_iter().flat_map(|name| (0..=NEWEST).map(move |minor| (name, minor))) {
        let files = published(name, minor);
        let files: Vec<_> = files.iter().map(|(path, content)| (path.as_str(), content)).collect();
        registry.archive(&format!("{name}@1.{minor}.0"), &[], tgz(&files));
    }
    host.cargo_toml("compress", "[features]\nextra = []").write("src/main.rs", MAIN);
    host.write("../Cargo.base", host.read("Cargo.toml"))
        .write(".goondanrc", format!("registry: {}", registry.url("")));
    host.gdn("install").ok();
    for path in ["Cargo.toml", "Cargo.lock", "build.rs", "src/main.rs", ".goondanrc", "packages.lock.yaml"] {
        host.write(&format!("../second/{path}"), host.read(path));
    }
    let checkouts = [
        Checkout::default(),
        Checkout { folder: "../second/", has_implicit_dist: true, ..Checkout::default() },
    ];
    let random = Rng::with_seed(gdn_tests::setting("GDN_SEED", 1));
    let mut walk = Walk { host, random, checkouts, has_feature: false, is_release: false, edits: 0 };
    for _ in 0..2 {
        let spec = if walk.here().has_implicit_dist { "" } else { "dist: []" };
        let comment = marked(&format!("manifest of {}", walk.path("")), false);
        walk.host
            .write(&walk.path("package.yaml"), format!("# {comment}\n{}", manifest("host@1.0.0", &[], spec)));
        OWN_PATHS[..3].iter().for_each(|path| _ = walk.edit(path));
        walk.checkouts.swap(0, 1);
    }
    for count in 1..=gdn_tests::setting("GDN_STEPS", 60) {
        let step = std::iter::repeat_with(|| walk.step()).flatten().next().unwrap();
        println!("step {count}: {step}");
        walk.check();
    }
}
