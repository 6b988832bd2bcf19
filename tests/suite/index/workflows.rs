//! The GitHub workflows. Their script steps run against local git repositories, with a stand-in for `gh`.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;

use gdn_tests::tools::pip_install;
use gdn_tests::{Outcome, Response, Run, Sandbox, Server, files_in, manifest, repository};
use serde_json::Value;

use crate::programs::{GDN, Programs};

const RELEASE: &str = ".github/workflows/gdn-release.yml";
const INDEX: &str = ".github/workflows/gdn-index.yml";

/// GitHub as far as the scripts see it: bare repositories and releases under `../hub`.
struct Hub {
    sandbox: Sandbox,
    downloads: Server,
}

impl Hub {
    fn new() -> Self {
        let sandbox = Sandbox::new();
        sandbox
            .write("../home/.gitconfig", "[user]\nname = t\nemail = t@test\n[init]\ndefaultBranch = main\n");
        fs::create_dir(sandbox.path("../bin")).unwrap();
        symlink(GDN, sandbox.path("../bin/gdn")).unwrap();
        symlink(repository().join("tests/suite/index/gh.sh"), sandbox.path("../bin/gh")).unwrap();
        let folder = sandbox.path("../hub");
        let downloads = Server::new(move |request| {
            fs::read(folder.join(&request.path[1..]))
                .map_or(Response::new(404, ""), |file| Response::new(200, file))
        });
        Self { sandbox, downloads }
    }

    fn shell(&self, folder: &str, script: &str, variables: &BTreeMap<String, String>) -> Outcome {
        let path = format!("{}:{}", self.sandbox.path("../bin").display(), std::env::var("PATH").unwrap());
        fs::create_dir_all(self.sandbox.path(folder)).unwrap();
        let mut command = self.sandbox.command("bash");
        command.args(["-eo", "pipefail", "-c", script]).current_dir(self.sandbox.path(folder));
        command.env("PATH", path).env("HUB", self.sandbox.path("../hub")).envs(variables).run()
    }

    /// Runs `script` in a clone of `acme/<name>`, which is created if need be, and pushes what it changed.
    #[track_caller]
    fn commit(&self, name: &str, script: &str) {
        let open = format!(
            "[ -d .git ] && git pull -q || {{ git init -q --bare $HUB/{name}.git; git clone -q $HUB/{name}.git .; }}"
        );
        let script = format!("{open}\n{script}\ngit add -A; git commit -qm change; git push -q origin HEAD");
        self.shell(name, &script, &BTreeMap::new()).ok();
    }

    /// Runs the script steps of a workflow in a new clone, except the one that installs gdn.
    fn run(&self, name: &str, file: &str, event: &str, context: &[(&str, &str)]) -> Outcome {
        let folder = tempfile::tempdir_in(self.sandbox.root()).unwrap();
        let clone = format!("../{}/clone", folder.path().file_name().unwrap().display());
        let mut outcome =
            self.shell(&clone, &format!("git clone -q $HUB/{name}.git ."), &BTreeMap::new()).ok();
        let commit = self.shell(&clone, "git rev-parse HEAD", &BTreeMap::new()).ok().stdout.trim().to_owned();
        let mut printed = String::new();
        let workflow: Value = serde_yaml::from_str(&self.sandbox.read(&format!("{clone}/{file}"))).unwrap();
        let (job, repository) =
            (workflow["jobs"].as_object().unwrap().values().next().unwrap(), format!("acme/{name}"));
        let known = [("github.repository", &*repository), ("github.event.repository.default_branch", "main")];
        let expand = |text: &str| match text.strip_prefix("${{ ").and_then(|text| text.strip_suffix(" }}")) {
            Some(expression) => {
                let value = |key| context.iter().chain(&known).find(|(own, _)| *own == key);
                expression.split(" || ").find_map(value).map_or("", |it| it.1).to_owned()
            }
            None => text.to_owned(),
        };
        for step in job["steps"].as_array().unwrap().iter().filter(|step| step["name"] != "Install gdn") {
            let Some(script) = step["run"].as_str() else { continue };
            assert!(!script.contains("${{"), "event data must not enter a script's text");
            let declared = [job, step].into_iter().filter_map(|it| it["env"].as_object()).flatten();
            let given = [
                ("GITHUB_EVENT_NAME", event.to_owned()),
                ("GITHUB_REPOSITORY", repository.clone()),
                ("GITHUB_SHA", commit.clone()),
                ("GITHUB_OUTPUT", "/dev/stdout".to_owned()),
                ("GITHUB_WORKFLOW_REF", format!("{repository}/{file}@refs/heads/main")),
                ("GITHUB_SERVER_URL", self.downloads.url("")),
                ("RUNNER_TEMP", folder.path().display().to_string()),
            ];
            let variables = declared.map(|(name, value)| (name.clone(), expand(value.as_str().unwrap())));
            outcome = self.shell(
                &clone,
                script,
                &variables.chain(given.map(|(name, it)| (name.into(), it))).collect(),
            );
            printed += &outcome.text();
            if !outcome.is_ok() {
                break;
            }
        }
        Outcome { stdout: printed, ..outcome }
    }

    /// Releases `tag` of `from`, and gives what was announced to `to`.
    #[track_caller]
    fn release(&self, from: &str, tag: &str, to: &str) -> Value {
        self.run(from, RELEASE, "push", &[("github.ref_name", tag)]).ok();
        let event: Value =
            serde_json::from_str(&self.sandbox.read(&format!("../hub/repos/acme/{to}/dispatches"))).unwrap();
        assert_eq!(event["event_type"], "package-released");
        event["client_payload"].clone()
    }

    fn announce(&self, name: &str, payload: &Value, key: &str) -> Outcome {
        let context = [
            ("github.event.client_payload.url", payload["url"].as_str().unwrap()),
            ("github.event.client_payload.sha256", payload["sha256"].as_str().unwrap()),
            ("secrets.GDN_INDEX_KEY", key),
        ];
        self.run(name, INDEX, "repository_dispatch", &context)
    }
}

/// A script that writes the sources of `id`.
fn sources(id: &str) -> String {
    format!(
        "mkdir -p dist; echo {id} > dist/id; echo '{}' > package.yaml",
        manifest(id, &[], "resources: []")
    )
}

#[test]
#[ignore = "needs git and bash"]
fn in_one_repository_a_tag_becomes_a_release_and_a_signed_entry() {
    let hub = Hub::new();
    let public = hub.sandbox.gdn("index keygen --out ci.key").ok().stdout;
    let key = hub.sandbox.read("ci.key");
    hub.commit("one", &format!("gdn index init --github\n{}", sources("@acme/a@1.0.0")));
    hub.run("one", RELEASE, "push", &[("github.ref_name", "v9.0.0")]).fails("names no archive");
    let first = hub.release("one", "a-v1.0.0", "one");
    assert_eq!(hub.release("one", "a-v1.0.0", "one"), first);
    hub.shell(
        "../hub/acme/one/releases/download/a-v1.0.0",
        "sha256sum -c *.checksums.sha256",
        &BTreeMap::new(),
    )
    .ok();
    hub.commit("one", &sources("@acme/a@1.1.0"));
    let second = hub.release("one", "v1.1.0", "one");

    // GitHub runs these one at a time. Even without that, neither is lost.
    std::thread::scope(|scope| {
        [&first, &second].map(|it| _ = scope.spawn(|| hub.announce("one", it, &key).ok()))
    });
    hub.announce("one", &first, &key).ok().has("Unchanged").has("is_own=true").lacks("started");
    hub.commit("one", "gdn index yank registry @acme/a@1.1.0");
    hub.run("one", INDEX, "push", &[]).fails("its signature is for serial");
    hub.sandbox.gdn("index keygen --out wrong.key").ok();
    hub.run("one", INDEX, "push", &[("secrets.GDN_INDEX_KEY", &hub.sandbox.read("wrong.key"))])
        .fails("--rotate");
    hub.run("one", INDEX, "push", &[("secrets.GOONDAN_INDEX_KEY", &key)]).ok();
    hub.run("one", INDEX, "push", &[]).ok();
    let script = format!(
        "git pull -q; gdn index verify registry --public-key {public} gdn package info @acme/a --registry registry/index.json"
    );
    hub.shell("one", &script, &BTreeMap::new())
        .ok()
        .has("2 versions and the signature")
        .has("@acme/a@1.0.0\n");
}

#[test]
#[ignore = "needs git and bash"]
fn in_two_repositories_the_users_own_command_builds_and_event_data_stays_text() {
    let hub = Hub::new();
    hub.commit("index", "gdn index init . --github --index-only");
    let init = "gdn index init --github --index-repo acme/index --archives out --build 'echo made > dist/x && gdn package pack --out out'";
    hub.commit("packages", &format!("{init}\n{}", sources("a@1.0.0")));
    assert!(
        !hub.sandbox.path(&format!("index/{RELEASE}")).exists()
            && !hub.sandbox.path(&format!("packages/{INDEX}")).exists()
    );
    let payload = hub.release("packages", "v1.0.0", "index");

    let odd = "x\"; touch $HUB/ran; $(touch $HUB/ran) `touch $HUB/ran`\n--help";
    hub.run("packages", RELEASE, "push", &[("github.ref_name", odd)]).fails("PKG_");
    for field in ["url", "sha256"] {
        let mut payload = payload.clone();
        payload[field] = odd.into();
        hub.announce("index", &payload, "").fails("PKG_");
    }
    assert!(!hub.sandbox.path("../hub/ran").exists());

    // This run has made a commit, which the next one deploys.
    hub.announce("index", &payload, "").ok().has("started gdn-index.yml on main").lacks("is_own");
    hub.run("index", INDEX, "workflow_dispatch", &[]).ok().has("is_own=true").lacks("started");
    hub.shell("index", "git pull -q", &BTreeMap::new()).ok();
    hub.sandbox
        .write("package.yaml", manifest("app@1.0.0", &[], ""))
        .gdn("package add a --registry index/index.json")
        .ok();
    assert_eq!(hub.sandbox.read("../home/.goondan/bundles/a/1.0.0/dist/x"), "made\n");
}

#[test]
#[ignore = "needs check-jsonschema, from PyPI"]
fn the_workflows_pass_githubs_workflow_schema() {
    let (sandbox, program) =
        (Sandbox::new(), pip_install("check-jsonschema==0.40.0").join("check-jsonschema"));
    let check = || {
        sandbox.command(&program).args(["--builtin-schema", "vendor.github-workflows", RELEASE, INDEX]).run()
    };
    for arguments in
        ["", "--force --index-repo acme/index --gdn-git https://git.test/gdn --gdn-rev v1 --build make"]
    {
        sandbox.gdn(&format!("index init --github {arguments}")).ok();
        check().ok();
    }
    sandbox.write(INDEX, sandbox.read(INDEX).replace("runs-on", "run-on"));
    check().fails("run-on");
}

#[test]
fn index_updates_are_serialised_and_edited_workflows_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.gdn("index init --github").ok();
    let workflow: Value = serde_yaml::from_str(&sandbox.read(INDEX)).unwrap();
    assert_eq!(
        workflow["concurrency"],
        serde_json::json!({ "group": "gdn-index", "cancel-in-progress": false, "queue": "max" })
    );
    let before = files_in(&sandbox.write(INDEX, "mine").path(""));
    sandbox.gdn("index init other --github").fails("--force");
    sandbox.gdn("index init --github --force --build ${{github.ref}}").fails("workflow expression");
    assert_eq!(files_in(&sandbox.path("")), before);
}
