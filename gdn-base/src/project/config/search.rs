//! Finds the configuration files that apply to a project. Builds and the command search in the same
//! way.

use std::path::{Path, PathBuf};

use crate::support::env::Env;
use crate::support::{cargo_internals, fs};

/// The folders whose settings apply to one project.
pub(super) struct Search {
    project: PathBuf,
    /// Whether Cargo has copied the project's crate from a registry or a git repository.
    is_copy: bool,
    /// Folders that may be inside the application that is being built.
    application: Vec<PathBuf>,
    /// Whether this is a build script. The command runs on the user's own project, never on a
    /// dependency.
    is_build: bool,
    home: Option<PathBuf>,
    cargo_home: Option<PathBuf>,
}

impl Search {
    pub(super) fn new(project: &Path, env: &Env) -> Self {
        let (project, home) = (fs::absolute(project), env.user_home());
        let cargo_home =
            env.unwatched("CARGO_HOME").map(PathBuf::from).or_else(|| Some(home.as_ref()?.join(".cargo")));
        let cargo_home = cargo_home.map(|folder| fs::absolute(&folder));
        let is_copy = cargo_home.as_ref().is_some_and(|folder| project.starts_with(folder))
            || project.ancestors().any(cargo_internals::is_vendored_crate);
        let (application, is_build) = (cargo_internals::application_folders(env), env.is_build_script());
        Self { project, is_copy, application, is_build, home, cargo_home }
    }

    /// Returns the file called `name` in the user's home folder, if there is one.
    pub(super) fn user_file(&self, name: &str) -> Option<PathBuf> {
        Some(self.home.as_ref()?.join(name)).filter(|path| path.is_file())
    }

    /// Returns the nearest file called `name` from the project upwards, unless that is the user's.
    pub(super) fn project_file(&self, name: &str) -> Option<PathBuf> {
        self.nearest(&self.project, name)
    }

    /// Returns the application's file called `name`, if the project is built as one of its dependencies.
    pub(super) fn application_file(&self, name: &str) -> Option<PathBuf> {
        if !self.is_build {
            return None;
        }
        let file = self.application.iter().find_map(|folder| self.nearest(folder, name))?;
        let is_dependency = self.is_copy || !self.project.starts_with(fs::parent(&file));
        (is_dependency && self.project_file(name).as_ref() != Some(&file)).then_some(file)
    }

    /// Returns the `.cargo` folders that apply, highest precedence first.
    pub(super) fn cargo_folders(&self) -> Vec<PathBuf> {
        let folders = self.start_folders().into_iter().map(|folder| folder.join(".cargo"));
        folders
            .filter(|folder| Some(folder) != self.cargo_home.as_ref())
            .chain(self.cargo_home.clone())
            .collect()
    }

    /// Returns each folder in which Cargo may have been started, and those above them, highest precedence first.
    pub(super) fn start_folders(&self) -> Vec<PathBuf> {
        let own = (!self.is_copy).then_some(&self.project);
        let mut folders: Vec<PathBuf> = Vec::new();
        for start in own.into_iter().chain(&self.application) {
            // A folder takes precedence over its ancestors, even if it is found from a later
            // `start`.
            let known = |folder: &Path| folders.iter().position(|known| known == folder);
            let at = start.ancestors().find_map(known).unwrap_or(folders.len());
            let new: Vec<_> =
                start.ancestors().take_while(|it| known(it).is_none()).map(Path::to_owned).collect();
            folders.splice(at..at, new);
        }
        folders
    }

    fn nearest(&self, start: &Path, name: &str) -> Option<PathBuf> {
        fs::nearest(start, name).filter(|path| self.home.as_deref() != path.parent())
    }
}
