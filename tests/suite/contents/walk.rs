//! A seeded random walk over a real host, which is compared with a model after every step. Between a step and its
//! build, `inspect --check` must refuse the last binary exactly if the next one holds something else.
//!
//! `GDN_STEPS` and `GDN_SEED` set its length and its seed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use fastrand::Rng;
use gdn_tests::{Host, MockRegistry, Run, manifest, tgz};
use serde_json::{Value, json};

use crate::programs::Programs;

const PINNED: [&str; 3] = ["a", "b", "c"];
const DOWNLOADS: [&str; 2] = ["d", "e"];
const VARIANTS: [&str; 2] = ["one", "two"];
const NEWEST: u32 = 3;
const OWN_PATHS: [&str; 6] =
    ["index.html", "app.js", "app.js.map", "js/x.js", "js/x.js.map", "js/deep/y.css"];
const MAIN: &str = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
fn main() {
    for file in BUNDLES.packages().flat_map(|package| package.files()) {
        println!("{}/{} {:?}", file.package().name(), file.path(), file.text().unwrap());
    }
    eprint!(env!("UNPACKED"));
}"#;

/// It unpacks each package that it can, some before it embeds and some after, and gives the binary a hash of each.
const SCRIPT: &str = r#"use std::hash::{DefaultHasher, Hash, Hasher};
fn hash(path: &std::path::Path, hasher: &mut DefaultHasher) {
    let Ok(entries) = path.read_dir() else { return (path.file_name(), std::fs::read(path).unwrap()).hash(hasher) };
    let paths: std::collections::BTreeSet<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.iter().for_each(|path| hash(path, hasher));
    (path.file_name(), paths.len()).hash(hasher);
}
fn unpack(name: &str) -> String {
    let (Ok(folder), mut hasher) = (gdn_build::try_unpack(name), DefaultHasher::new()) else { return String::new() };
    hash(&folder, &mut hasher);
    format!("{name}={} ", hasher.finish())
}
fn main() {
    let before = ["a", "b", "d"].map(unpack).concat();
    gdn_build::embed();
    println!("cargo::rustc-env=UNPACKED={before}{}", ["c", "e", "ui"].map(unpack).concat());
}"#;

/// Each condition, with whether it holds without the feature and with it.
const CONDITIONS: [(&str, [bool; 2]); 4] = [
    ("cfg(any(unix, windows))", [true, true]),
    ("cfg(target_arch = \"wasm32\")", [false, false]),
    ("cfg(feature = \"extra\")", [false, true]),
    ("cfg(not(feature = \"extra\"))", [true, false]),
];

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
    downloads: BTreeMap<&'static str, Download>,
    /// The lines of each package's embed options, but for `target`.
    options: BTreeMap<&'static str, BTreeSet<String>>,
    /// The index in [`CONDITIONS`] of each package's `target`.
    targets: BTreeMap<&'static str, usize>,
    /// The content of `lib.js` in the overlay folder of each package, whether an option names it or not.
    overlays: BTreeMap<&'static str, String>,
    /// Whether the feature is among the default ones, if Cargo.toml lists those.
    is_feature_default: Option<bool>,
}

struct Download {
    minor: u32,
    /// The index in [`CONDITIONS`] for each of [`VARIANTS`], if it has variants.
    conditions: Option<[usize; 2]>,
}

const NO_MAPS: &str = "exclude = ['**/*.map']";
const NOT_EMBEDDED: &str = "embed = false";
const WITH_FEATURE: &str = "feature = 'extra'";
const OPTIONS: [&str; 6] =
    [NO_MAPS, NOT_EMBEDDED, NOT_EMBEDDED, WITH_FEATURE, "compress = true", "hash = true"];

struct Walk {
    host: Host,
    random: Rng,
    checkouts: [Checkout; 2],
    has_feature: bool,
    is_release: bool,
    /// The package that a variable replaces, in this step's build alone.
    overridden: Option<&'static str>,
    edits: u32,
}

/// All that a binary holds: its files, a hash of what its script unpacked, and its manifest without the record that
/// `--check` reads.
#[derive(Debug, PartialEq)]
struct Held(String, String, Value);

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

fn archive(files: &Files) -> Vec<u8> {
    tgz(&files.iter().map(|(path, content)| (path.as_str(), content)).collect::<Vec<_>>())
}

fn overlay_option(name: &str) -> String {
    format!("overlay = 'patches/{name}'")
}

fn override_option(name: &str) -> String {
    format!("override-env = 'OWN_{name}'")
}

impl Checkout {
    fn has_option(&self, name: &str, line: &str) -> bool {
        self.options.get(name).is_some_and(|options| options.contains(line))
    }

    fn remove_options(&mut self, name: &str) {
        self.options.remove(name);
        self.targets.remove(name);
    }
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
        // The options of any package may change, and only one with an archive can have an overlay.
        let here = &self.checkouts[0];
        let with_archive: Vec<&str> = here.pins.keys().chain(here.downloads.keys()).copied().collect();
        let any = self.random.choice([&with_archive[..], if here.has_ui { &["ui"] } else { &[] }].concat());
        let (with_archive, download) = (self.random.choice(with_archive), self.random.choice(DOWNLOADS)?);
        Some(match self.random.u8(..29) {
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
                self.here().remove_options(name);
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
            9 | 10 | 14 | 15 => {
                let option = self.random.choice(OPTIONS)?;
                self.toggle(any?, option.to_owned())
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
            16..=19 => self.edit_download(download),
            20 | 21 => {
                let condition = self.random.usize(..CONDITIONS.len());
                if self.here().targets.remove(any?).is_none() {
                    self.here().targets.insert(any?, condition);
                }
                self.write_cargo_toml();
                format!("`target` of {}: {:?}", any?, self.here().targets.get(any?))
            }
            // Cargo does not tell a script that a default feature was also asked for by name.
            22 if !self.has_feature => {
                self.here().is_feature_default =
                    self.random.choice([None, Some(false), Some(true), Some(true)])?;
                self.write_cargo_toml();
                format!("the feature is a default one: {:?}", self.here().is_feature_default)
            }
            23..=26 => {
                let (name, content) = (with_archive?, self.new_content());
                self.host.write(&self.path(&format!("patches/{name}/lib.js")), &content);
                self.here().overlays.insert(name, content);
                match self.here().has_option(name, &overlay_option(name)) && self.random.u8(..4) > 0 {
                    true => format!("edit the overlay of {name}"),
                    false => self.toggle(name, overlay_option(name)),
                }
            }
            27 | 28 if !self.here().has_option(any?, &override_option(any?)) => {
                self.overridden = any.filter(|_| self.random.bool());
                format!("{}, overridden: {:?}", self.toggle(any?, override_option(any?)), self.overridden)
            }
            27 | 28 => {
                self.overridden = any;
                format!("override {}", any?)
            }
            _ => return None,
        })
    }

    fn toggle(&mut self, name: &'static str, option: String) -> String {
        let options = self.here().options.entry(name).or_default();
        _ = options.remove(&option) || options.insert(option.clone());
        self.write_cargo_toml();
        format!("toggle `{option}` of {name}")
    }

    /// Adds or removes a download, or changes its version or the conditions of its variants.
    fn edit_download(&mut self, name: &'static str) -> String {
        let (minor, kind) = (self.random.u32(..=NEWEST), self.random.u8(..6));
        let conditions = [(); 2].map(|()| self.random.usize(..CONDITIONS.len()));
        let here = self.here();
        match (here.downloads.get_mut(name), kind) {
            (None, _) => {
                _ = here
                    .downloads
                    .insert(name, Download { minor, conditions: (kind > 1).then_some(conditions) })
            }
            (Some(_), 0) => {
                here.downloads.remove(name);
                here.remove_options(name);
            }
            (Some(download), 1) => download.minor = minor,
            (Some(Download { conditions: Some(both), .. }), 2 | 3) => both.swap(0, 1),
            (Some(download), _) => download.conditions = Some(conditions),
        }
        let written = self.write_downloads();
        self.write_cargo_toml();
        self.gdn("install");
        format!("downloads: {written}")
    }

    /// Puts the downloads on one line of the manifest, and returns them.
    fn write_downloads(&self) -> Value {
        let written = |(name, Download { minor, conditions }): (&&str, &Download)| {
            let variant = if conditions.is_some() { "{variant}" } else { VARIANTS[0] };
            let url = format!("file:../downloads/{name}-{{version}}-{variant}.tgz");
            let mut fields = json!({ "version": minor.to_string(), "url": url });
            for (variant, condition) in VARIANTS.iter().zip(conditions.iter().flatten()) {
                fields["variants"][variant] = CONDITIONS[*condition].0.into();
            }
            (name.to_string(), fields)
        };
        let downloads = Value::Object(self.checkouts[0].downloads.iter().map(written).collect());
        let path = self.path("package.yaml");
        let text = self.host.read(&path);
        let others: String =
            text.split_inclusive('\n').filter(|line| !line.starts_with("  downloads:")).collect();
        self.host.write(&path, others.replace("spec:\n", &format!("spec:\n  downloads: {downloads}\n")));
        downloads
    }

    fn new_content(&mut self) -> String {
        self.edits += 1;
        // Many edits keep a file's length.
        marked(&format!("edit {:06}", self.edits), self.random.bool())
    }

    fn edit(&mut self, path: &str) -> String {
        let content = self.new_content();
        self.host.write(&self.path(&format!("dist/{path}")), &content);
        self.here().dist.insert(path.to_owned(), content);
        format!("edit {path}")
    }

    fn write_cargo_toml(&self) {
        let (mut text, here) = (self.host.read("../Cargo.base"), &self.checkouts[0]);
        text.extend(
            here.is_feature_default.map(|is| if is { "default = ['extra']\n" } else { "default = []\n" }),
        );
        for name in here.options.keys().chain(here.targets.keys()).collect::<BTreeSet<_>>() {
            text += &format!("[package.metadata.gdn.packages.{name}]\n");
            text.extend(here.options.get(name).into_iter().flatten().map(|line| format!("{line}\n")));
            text.extend(here.targets.get(name).map(|&index| format!("target = '{}'\n", CONDITIONS[index].0)));
        }
        self.host.write(&self.path("Cargo.toml"), text);
    }

    /// What the binary should hold, by `package/path`.
    fn expected(&self) -> Files {
        let here = &self.checkouts[0];
        let has_feature = self.has_feature || here.is_feature_default == Some(true);
        let holds = |condition: &usize| CONDITIONS[*condition].1[usize::from(has_feature)];
        let mut packages: Vec<(&str, Files)> =
            here.pins.iter().map(|(name, minor)| (*name, published(name, *minor))).collect();
        for (name, Download { minor, conditions }) in &here.downloads {
            let variant = conditions.map_or(Some(0), |conditions| conditions.iter().position(holds));
            // An override also serves where no variant fits.
            let variant = variant.or((self.overridden == Some(name)).then_some(0));
            packages
                .extend(variant.map(|it| (*name, published(&format!("{name} {}", VARIANTS[it]), *minor))));
        }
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
        for (name, mut files) in packages {
            let has = |option: &str| here.has_option(name, option);
            if self.overridden == Some(name) {
                files = published("override", 0);
            }
            if has(&overlay_option(name)) {
                files.insert("lib.js".to_owned(), here.overlays[name].clone());
            }
            if !has(NOT_EMBEDDED)
                && (has_feature || !has(WITH_FEATURE))
                && here.targets.get(name).is_none_or(holds)
            {
                let kept = files.into_iter().filter(|(path, _)| !has(NO_MAPS) || !path.ends_with(".map"));
                expected.extend(kept.map(|(path, content)| (format!("{name}/{path}"), content)));
            }
        }
        expected
    }

    /// Returns whether `--check` accepts the binary of the last build, and asserts that it then left nothing out.
    fn last_binary_matches(&self) -> bool {
        let mut check = self.host.gdn_command("inspect ../last --json --check packages.lock.yaml");
        let outcome = check.current_dir(self.host.path(&self.path(""))).run();
        if outcome.is_ok() {
            assert_eq!(outcome.json()["notChecked"], json!([]));
            return true;
        }
        println!("{}", outcome.fails("PKG_INTEGRITY_FAIL").stderr);
        false
    }

    /// Builds, compares the binary with the model, and keeps it as the last one.
    fn build(&self) -> Held {
        let (profile, flag) = if self.is_release { ("release", "--release") } else { ("debug", "") };
        let build = || {
            let feature = if self.has_feature { "--features extra" } else { "" };
            let mut cargo = self.host.cargo(&format!("build -v {flag} {feature}"));
            cargo.envs(self.overridden.map(|name| (format!("OWN_{name}"), self.host.path("../override"))));
            self.run(cargo)
        };
        build();
        build().lacks("Running").lacks("Compiling");

        let (binary, expected) = (self.host.binary(profile), self.expected());
        fs::copy(&binary, self.host.path("../last")).unwrap();
        let gdn_tests::Outcome { stdout: printed, stderr: unpacked, .. } =
            self.run(self.host.command(&binary));
        let lines: BTreeSet<String> =
            expected.iter().map(|(path, content)| format!("{path} {content:?}")).collect();
        assert_eq!(printed.lines().map(str::to_owned).collect::<BTreeSet<_>>(), lines);

        let bytes = String::from_utf8_lossy(&fs::read(&binary).unwrap()).into_owned();
        let allowed: BTreeSet<&str> = expected.values().flat_map(|content| marks(content)).collect();
        assert_eq!(Vec::from_iter(marks(&bytes).difference(&allowed)), [&""; 0]);

        let (report, mut listed) =
            (self.run(self.host.gdn_command("inspect --files --json ../last")).json(), BTreeMap::new());
        for package in report["packages"].as_array().unwrap() {
            for file in package["contents"].as_array().unwrap() {
                let path =
                    format!("{}/{}", package["name"].as_str().unwrap(), file["path"].as_str().unwrap());
                listed.insert(path, file["size"].as_u64().unwrap() as usize);
            }
        }
        assert_eq!(listed, expected.into_iter().map(|(path, content)| (path, content.len())).collect());
        let mut manifest = report["manifests"][0].clone();
        manifest.as_object_mut().unwrap().remove("build");
        Held(printed, unpacked, manifest)
    }
}

#[test]
#[ignore = "takes a minute or two"]
fn after_every_step_of_a_random_walk_the_binary_holds_what_a_model_says() {
    let (registry, host) = (MockRegistry::new(), Host::new("random-walk"));
    for (name, minor) in PINNED.into_iter().flat_map(|name| (0..=NEWEST).map(move |minor| (name, minor))) {
        registry.archive(&format!("{name}@1.{minor}.0"), &[], archive(&published(name, minor)));
    }
    for (name, variant) in DOWNLOADS.into_iter().flat_map(|name| VARIANTS.map(|variant| (name, variant))) {
        for minor in 0..=NEWEST {
            let files = published(&format!("{name} {variant}"), minor);
            host.write(&format!("../downloads/{name}-{minor}-{variant}.tgz"), archive(&files));
        }
    }
    published("override", 0)
        .iter()
        .for_each(|(path, text)| _ = host.write(&format!("../override/{path}"), text));
    host.cargo_toml("compress", "[features]\nextra = []")
        .write("src/main.rs", MAIN)
        .write("build.rs", SCRIPT);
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
    let mut walk =
        Walk { host, random, checkouts, has_feature: false, is_release: false, overridden: None, edits: 0 };
    for _ in 0..2 {
        let spec = if walk.here().has_implicit_dist { "" } else { "dist: []" };
        let comment = marked(&format!("manifest of {}", walk.path("")), false);
        walk.host
            .write(&walk.path("package.yaml"), format!("# {comment}\n{}", manifest("host@1.0.0", &[], spec)));
        OWN_PATHS[..3].iter().for_each(|path| _ = walk.edit(path));
        walk.checkouts.swap(0, 1);
    }
    let mut last = walk.build();
    for count in 1..=gdn_tests::setting("GDN_STEPS", 80) {
        let flags = (walk.has_feature, walk.is_release);
        walk.overridden = None;
        let step = std::iter::repeat_with(|| walk.step()).flatten().next().unwrap();
        println!("step {count}: {step}");
        let matches = walk.last_binary_matches();

        // The check speaks of a build with the flags of the last one, and without an override.
        let wanted = (walk.has_feature, walk.is_release, walk.overridden);
        (walk.has_feature, walk.is_release, walk.overridden) = (flags.0, flags.1, None);
        let mut next = walk.build();
        assert_eq!(matches, next == last, "`--check` is wrong about {last:#?} and {next:#?}");
        if wanted != (flags.0, flags.1, None) {
            (walk.has_feature, walk.is_release, walk.overridden) = wanted;
            next = walk.build();
        }
        assert_eq!(walk.last_binary_matches(), next.2["overridden"].is_null());
        last = next;
    }
}
