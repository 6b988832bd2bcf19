//! Gives a build script the files of one package, in `OUT_DIR/gdn-unpacked`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use gdn_core::archive::tree::Item;
use gdn_core::load::{self, Package, select};
use gdn_core::model::integrity::{Algorithm, Hasher};
use gdn_core::model::name::PackageName;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::usage::Usage;
use gdn_core::support::error::IoContext;
use gdn_core::support::platform;
use gdn_core::support::{fs, suggest};
use gdn_core::{Code, Error, Result};

use crate::cargo::{self, Host};
use crate::sources::Sources;

pub(crate) fn run(sources: &Sources<'_>, wanted: &str) -> Result<PathBuf> {
    let (host, options) = (sources.host, &sources.options);
    let (plan, limits) = (sources.plan()?, sources.config.limits);
    let name = find(host, plan, options, wanted)?;
    let home = host.out_dir.join("gdn-unpacked").join(name.as_str());
    let (folder, receipt) = (home.join("files"), home.join("receipt"));

    let own = options.of(&name);
    let locked = plan.locked(&name);
    let recipe = format!("{:?}", (env!("CARGO_PKG_VERSION"), locked, &own.include, &own.exclude, limits));
    // The script may have changed the files since, so they are hashed again.
    let is_intact = |kept: String| summary(&recipe, &folder).is_ok_and(|found| found == kept);
    let supply = sources.supply();
    if locked.is_some_and(|locked| sources.may_reuse(locked, &supply))
        && std::fs::read_to_string(&receipt).is_ok_and(is_intact)
    {
        return Ok(folder);
    }

    let mut packages = load::unpack(plan, locked.as_slice(), &supply, &host.out_dir, limits)?;
    if let Some(local) = plan.project.local(&name) {
        packages.push(Package::from_local(local, name == plan.project.root.id.name, limits)?);
    }
    fs::remove(&home)?;
    std::fs::create_dir_all(&folder).doing("create", &folder)?;
    for package in &packages {
        sources.watch(package)?;
        for (path, item) in select::files(package, options, false)? {
            write(package, item, &path.under(&folder)).map_err(|error| error.in_package(&package.id))?;
        }
    }
    backdate(&folder)?;
    std::fs::write(&receipt, summary(&recipe, &folder)?).doing("write", &receipt)?;
    Ok(folder)
}

/// The package that this build uses under the name `wanted`.
fn find(host: &Host, plan: Plan<'_>, options: &EmbedOptions, wanted: &str) -> Result<PackageName> {
    let platform = host.platform();
    let matching = |usage: &Usage| -> Vec<PackageName> {
        let is_meant = |name: &&PackageName| {
            [*name, options.name_in_binary(name)].iter().any(|it| it.as_str() == wanted)
        };
        usage.used.iter().filter(is_meant).cloned().collect()
    };
    let anywhere = Usage::of(plan, options, None);
    match &matching(&Usage::of(plan, options, Some(&platform)))[..] {
        [name] => Ok(name.clone()),
        [first, second, ..] => Err(Error::new(
            Code::ConfigInvalid,
            format!("`{wanted}` stands for both `{first}` and `{second}` in this build"),
            "change one `as`, or give the two a `target` or a `feature` that excludes the other",
        )),
        [] if matching(&anywhere).is_empty() => Err(Error::new(
            Code::NotFound,
            format!("there is no package `{wanted}` to unpack"),
            suggest::hint(wanted, anywhere.used.iter().map(PackageName::as_str), "add it with `gdn add`"),
        )),
        [] => Err(Error::new(
            Code::NotFound,
            format!("`{wanted}` is not used for `{}` with this build's features", platform.triple()),
            "check its `target` and `feature` options, or unpack it only in the builds that use it",
        )),
    }
}

fn write(package: &Package, item: &Item, path: &Path) -> Result<()> {
    std::fs::create_dir_all(fs::parent(path)).doing("create", fs::parent(path))?;
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if item.executable { 0o777 } else { 0o666 });
    let mut file = options.open(path).map_err(|cause| {
        let error = Error::io("write", path, &cause);
        if cause.kind() == ErrorKind::AlreadyExists || platform::is_invalid_name(&cause) {
            error.with_hint(
                "this disk cannot hold the name, or takes it for another; leave it out with `exclude`",
            )
        } else {
            error
        }
    })?;
    package.tree.stream(item, &mut |piece| file.write_all(piece).doing("write", path))
}

/// Tools such as protoc's wrappers have Cargo watch their input, so none of it may look new.
fn backdate(path: &Path) -> Result<()> {
    if path.is_dir() {
        fs::list(path)?.iter().try_for_each(|inner| backdate(inner))?;
    }
    cargo::backdate(path);
    Ok(())
}

/// A hash of `recipe` and of all that is in `folder`.
fn summary(recipe: &str, folder: &Path) -> Result<String> {
    let mut hasher = Hasher::new(Algorithm::Sha256);
    hasher.field(recipe);
    let mut waiting = vec![folder.to_owned()];
    while let Some(path) = waiting.pop() {
        let metadata = path.symlink_metadata().doing("read", &path)?;
        hasher.field(path.strip_prefix(folder).unwrap_or(&path).as_os_str().as_encoded_bytes());
        if metadata.is_dir() {
            waiting.extend(fs::list(&path)?);
        } else if metadata.is_file() {
            let content = File::open(&path).and_then(|file| Algorithm::Sha256.digest_reader(file));
            hasher.field(
                [
                    content.doing("read", &path)?.as_bytes(),
                    &[platform::is_executable(&path, &metadata).into()],
                ]
                .concat(),
            );
        }
    }
    Ok(hasher.finish().to_hex())
}
