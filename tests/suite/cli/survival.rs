//! Kills, races and a full disk.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

use gdn_tests::{
    MockRegistry, Pin, Request, Run, Sandbox, Server, files_in, files_in_optional, manifest, noise, tgz,
};
use sha2::{Digest, Sha512};

use super::{LOCKFILE, locked, project};
use crate::build::support::Setup;
use crate::network::resuming::{cutting, ranged};
use crate::programs::{GDN, Programs};

const NAMES: [&str; 4] = ["one", "@acme/two", "three", "four"];

type Files = BTreeMap<String, Vec<u8>>;

/// Four packages, big enough that work on them can be interrupted. `one` needs the next two.
fn registry() -> (MockRegistry, BTreeMap<&'static str, Files>) {
    let (registry, mut rng) = (MockRegistry::new(), fastrand::Rng::with_seed(1));
    let contents = NAMES.map(|name| {
        let needs: &[&str] = if name == "one" { &["@acme/two@*", "three@*"] } else { &[] };
        let mut files: Files = (0..40)
            .map(|index| {
                (
                    format!("dist/{}/{index}", index % 5),
                    std::iter::repeat_with(|| rng.u8(..)).take(8000).collect(),
                )
            })
            .collect();
        files.insert("package.yaml".to_owned(), manifest(&format!("{name}@1.0.0"), needs, "").into());
        registry.archive(
            &format!("{name}@1.0.0"),
            needs,
            tgz(&files.iter().map(|(path, bytes)| (path.as_str(), bytes)).collect::<Vec<_>>()),
        );
        (name, files)
    });
    (registry, contents.into())
}

/// Asserts that every entry of the store, and every folder under `bundles/`, is whole.
fn assert_whole(home: &std::path::Path, contents: &BTreeMap<&str, Files>) {
    for (path, bytes) in
        files_in_optional(&home.join("store/v1")).into_iter().filter(|(path, _)| !path.contains(".gdn-tmp-"))
    {
        assert!(path.ends_with(&format!("{:x}", Sha512::digest(bytes))), "{path}");
    }
    for (name, files) in contents {
        let folder = home.join("bundles").join(name).join("1.0.0");
        assert!(!folder.exists() || files_in(&folder) == *files, "{name}");
    }
}

/// The refs of a project with a registry's packages, an archive by its URL and a single file, and their server.
fn with_addresses() -> (Server, [String; 3]) {
    let files = [("/five.tgz", tgz(&[("a.bin", noise(200_000))])), ("/six.bin", noise(100_000))];
    let server = Server::files(files);
    let refs = [
        "one".into(),
        format!("five@{}", server.url("/five.tgz")),
        format!("six@{}", server.url("/six.bin")),
    ];
    (server, refs)
}

/// Serves a download with two variants in any version, and cuts each first answer short, so that it is resumed.
fn resumed_downloads() -> Server {
    let padding = noise(150_000);
    let answer = move |request: &Request, _| {
        let file = tgz(&[("path", request.path.as_bytes()), ("padding", &padding)]);
        (ranged(request, &file, "\"tag\""), 100_000)
    };
    cutting(answer).0
}

#[test]
#[ignore = "takes a minute"]
fn kills_damage_nothing_and_the_next_run_succeeds() {
    let most: usize = gdn_tests::setting("GDN_KILLS", 200);
    let ((registry, contents), (server, refs)) = (registry(), with_addresses());
    let (refs, add) =
        (refs.each_ref().map(String::as_str), format!("add four seven@{}", server.url("/five.tgz")));
    let downloads = resumed_downloads();
    let download = format!(
        "downloads:\n  sdk:\n    version: '1'\n    url: {}/{{version}}/{{variant}}.tgz\n    \
         variants: {{a: wasm32-wasip1, b: cfg(all())}}",
        downloads.url("")
    );
    let new_project = || {
        let sandbox = project(&registry, &refs);
        sandbox.write("package.yaml", manifest("app@1.0.0", &refs, &download)).write("patches/path", "own");
        sandbox.write(".goondanrc", format!("registry: {}", registry.url("")));
        sandbox.write(
            "Cargo.toml",
            "[package]\nname = 'app'\n[package.metadata.gdn.packages.sdk]\noverlay = 'patches'",
        );
        sandbox
    };
    let reference = new_project();
    reference.gdn("package install --lockfile-only").ok();
    let before = ["package.yaml", LOCKFILE].map(|file| reference.read(file));
    reference.script().ok();
    let embedded = files_in(&reference.path("../out/gdn"));
    // The commands that are killed; an empty one stands for the build script.
    let commands = [add.as_str(), "install", "", "update sdk --to 2"];
    let files_after = |arguments: &str| {
        let sandbox = new_project();
        sandbox.write(LOCKFILE, &before[1]).gdn(arguments).ok();
        ["package.yaml", LOCKFILE].map(|file| sandbox.read(file))
    };
    // `install` and the build script must leave both files as they are.
    let results = [files_after(commands[0]), before.clone(), before.clone(), files_after(commands[3])];

    let (mut rng, mut kills, mut round) = (fastrand::Rng::with_seed(2), 0, 0);
    let mut durations = [None; 4];
    while kills < most {
        let (sandbox, kind) = (new_project(), round % commands.len());
        let after = &results[kind];
        round += 1;
        sandbox.write(LOCKFILE, &before[1]);
        let command = || match commands[kind] {
            // The run after the kill finds what the killed one has kept.
            "" => sandbox.warm_script_command(),
            arguments => sandbox.gdn_command(arguments),
        };
        let start = Instant::now();
        let mut child = command().stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let Some(duration) = durations[kind] else {
            assert!(child.wait().unwrap().success());
            durations[kind] = Some(start.elapsed());
            continue;
        };
        std::thread::sleep(duration.mul_f64(rng.f64() * 1.1));
        child.kill().unwrap();
        kills += usize::from(child.wait().unwrap().code().is_none());

        let home = sandbox.home().join(".goondan");
        assert_whole(&home, &contents);
        for (index, file) in ["package.yaml", LOCKFILE].into_iter().enumerate() {
            assert!([&before[index], &after[index]].contains(&&sandbox.read(file)), "round {round}: {file}");
        }
        command().run().ok();
        assert_whole(&home, &contents);
        assert_eq!(["package.yaml", LOCKFILE].map(|file| sandbox.read(file)), *after, "round {round}");
        match commands[kind] {
            "" => assert!(files_in(&sandbox.path("../out/gdn")) == embedded, "round {round}"),
            _ => assert!(home.join("bundles/@acme/two/1.0.0").is_dir()),
        }
    }
}

#[test]
#[ignore = "takes a quarter of a minute"]
fn kills_damage_nothing_in_a_continued_download() {
    const PIECE: usize = 20_000;
    let most: usize = gdn_tests::setting("GDN_KILLS", 100);
    let file = tgz(&[("a", noise(40 * PIECE))]);
    let served = file.clone();
    // It is slow enough that most kills come while bytes arrive.
    let server = Server::raw(move |request, stream| {
        ranged(request, &served, "").to_bytes().chunks(PIECE).try_for_each(|piece| {
            std::thread::sleep(Duration::from_millis(2));
            stream.write_all(piece)
        })
    });
    let (mut rng, mut kills, mut continued) = (fastrand::Rng::with_seed(3), 0, 0);
    while kills < most {
        let sandbox = Sandbox::new();
        sandbox.depend_on(&[Pin::new("a@1.0.0", &server.url("/a.tgz"), &file)]);
        let (store, mut received) = (sandbox.home().join(".goondan/store"), 0);
        while !sandbox.store_entry(&file).exists() {
            // Builds and commands continue each other's parts.
            let mut command =
                if rng.bool() { sandbox.script_command() } else { sandbox.gdn_command("fetch") };
            let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            // The time counts from the request, or else a slow machine would never get that far.
            let mut requests = Vec::new();
            let patience = if rng.u8(..4) == 0 { rng.u32(..30) } else { u32::MAX };
            for _ in 0..patience {
                requests = server.take_requests();
                if !requests.is_empty() || child.try_wait().unwrap().is_some() {
                    std::thread::sleep(Duration::from_millis(rng.u64(..40)));
                    break;
                }
                std::thread::sleep(Duration::from_millis(1));
            }
            child.kill().unwrap();
            let status = child.wait().unwrap();
            assert!(status.success() || status.code().is_none());
            kills += usize::from(!status.success());
            continued += requests.iter().filter(|request| request.headers.contains_key("range")).count();

            let left = files_in_optional(&store).into_iter().filter(|(path, _)| !path.ends_with("lock"));
            let left: Vec<Vec<u8>> = left.map(|(_, bytes)| bytes).collect();
            assert!(left.iter().all(|bytes| file.starts_with(bytes)), "a wrong byte is left");
            let longest = left.iter().map(Vec::len).max().unwrap_or(0);
            assert!(longest >= received, "bytes are lost");
            received = longest;
        }
        sandbox.script().ok();
        assert!(Vec::from_iter(files_in(&store.join("v1")).into_values()) == [file.clone()]);
        assert!(files_in_optional(&store.join("partial")).is_empty());
    }
    assert!(continued > 0);
}

#[test]
fn sixteen_builds_and_installs_share_an_empty_store_with_a_clean_among_them() {
    let ((registry, contents), (_server, [one, five, six])) = (registry(), with_addresses());
    let projects: Vec<Sandbox> = (0..16).map(|_| project(&registry, &[&one, "four", &five, &six])).collect();
    projects[0].gdn("package install --lockfile-only").ok();
    projects.iter().for_each(|sandbox| _ = sandbox.write(LOCKFILE, projects[0].read(LOCKFILE)));
    for round in 0..3 {
        let (shared, (sender, finished)) = (Sandbox::new(), std::sync::mpsc::channel());
        let home = shared.home();
        std::thread::scope(|scope| {
            for (index, sandbox) in projects.iter().enumerate() {
                let mut command = if index % 2 == 0 {
                    sandbox.gdn_command("package install")
                } else {
                    sandbox.script_command()
                };
                let (home, sender) = (&home, sender.clone());
                scope.spawn(move || sender.send(command.env("GDN_STATE_ROOT", home).run().ok()));
            }
            drop(sender);
            finished.iter().take(round * 2).for_each(drop);
            shared.gdn_command("package cache clean").env("GDN_STATE_ROOT", &home).run().ok();
        });
        assert_whole(&home, &contents);
        assert!(projects.iter().skip(1).step_by(2).all(
            |sandbox| files_in(&sandbox.path("../out/gdn")) == files_in(&projects[1].path("../out/gdn"))
        ));
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs user namespaces, for a small disk"]
fn a_full_disk_is_a_clear_error_that_changes_nothing() {
    let (registry, _) = registry();
    // The first is too small for the archives, and the second for their files.
    for size in ["200k", "1500k"] {
        let sandbox = project(&registry, &[]);
        let before = files_in(&sandbox.path(""));
        let script = format!(
            "mount -t tmpfs -o size={size} none \"$HOME\" && {GDN} package add one; find \"$HOME\" -name '.gdn-tmp-*' -o -name 1.0.0"
        );
        let outcome = sandbox
            .command("unshare")
            .args(["-rm", "sh", "-c", &script])
            .run()
            .has("PKG_IO")
            .has("free some disk space")
            .lacks("panicked");
        assert!(outcome.stdout.is_empty() && files_in(&sandbox.path("")) == before, "{}", outcome.stdout);
        sandbox.gdn("package add one").ok();
        assert_eq!(locked(&sandbox), "@acme/two@1.0.0 one@1.0.0 three@1.0.0");
    }
}
