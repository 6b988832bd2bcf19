//! Parses a request's path into a route. A scoped name may be spelt `@scope/name`, `@scope%2fname` or
//! `%40scope/name`.

use gdn_core::model::name::PackageName;
use gdn_core::syntax::escape::percent_decoded;

#[derive(Debug, PartialEq)]
pub(super) enum Route {
    Ping,
    WhoAmI,
    Search,
    All,
    Package(PackageName, Part),
}

/// The part of a package that a path refers to.
#[derive(Debug, PartialEq)]
pub(super) enum Part {
    Document,
    /// The document at a revision (`-rev`), which npm uses to say what a change is based on.
    Revision(String),
    /// A version, or for reading also a tag.
    Version(String),
    Deprecation(String),
    /// The archive of a version.
    Archive(String),
    /// The last step of npm's unpublish.
    ArchiveRevision(String),
    Tags,
    Tag(String),
    Dependents,
    /// The route that changes who may read the package.
    Access,
    /// The route that tells whether the package is public.
    Visibility,
}

impl Route {
    /// Returns the methods that it takes, as an `Allow` header lists them.
    pub(super) fn methods(&self) -> &'static str {
        let Self::Package(_, part) = self else { return "GET, HEAD" };
        match part {
            Part::Document => "GET, HEAD, PUT, POST, DELETE",
            Part::Version(_) => "GET, HEAD, DELETE",
            Part::Revision(_) | Part::Tag(_) => "PUT, POST, DELETE",
            Part::Deprecation(_) | Part::Access => "PUT, POST",
            Part::ArchiveRevision(_) => "DELETE",
            Part::Archive(_) | Part::Tags | Part::Dependents | Part::Visibility => "GET, HEAD",
        }
    }

    /// Reads a path that is empty or begins with `/`.
    pub(super) fn parse(path: &str) -> Option<Self> {
        let decoded = percent_decoded(path);
        let segments: Vec<&str> = decoded.split('/').skip(1).collect();
        if segments.contains(&"") {
            return None;
        }
        match &segments[..] {
            [] | ["-", "ping"] => Some(Self::Ping),
            ["-", "whoami"] => Some(Self::WhoAmI),
            ["-", "v1", "search"] => Some(Self::Search),
            ["-", "all"] => Some(Self::All),
            ["-", "package", rest @ ..] => match split_name(rest)? {
                (name, ["dist-tags"]) => Some(Self::Package(name, Part::Tags)),
                (name, ["dist-tags", tag]) => Some(Self::Package(name, Part::Tag((*tag).to_owned()))),
                (name, ["dependents"]) => Some(Self::Package(name, Part::Dependents)),
                (name, ["access"]) => Some(Self::Package(name, Part::Access)),
                (name, ["visibility"]) => Some(Self::Package(name, Part::Visibility)),
                _ => None,
            },
            all => {
                let (name, rest) = split_name(all)?;
                let version_in = |file: &str| {
                    Some(file.strip_prefix(name.base())?.strip_prefix('-')?.strip_suffix(".tgz")?.to_owned())
                };
                let part = match *rest {
                    [] => Part::Document,
                    ["-rev", revision] => Part::Revision(revision.to_owned()),
                    // npm's own links repeat the scope before the file's name.
                    ["-", .., file, "-rev", _] => Part::ArchiveRevision(version_in(file)?),
                    ["-", file] | ["-", _, file] => Part::Archive(version_in(file)?),
                    [version] => Part::Version(version.to_owned()),
                    [version, "deprecate"] => Part::Deprecation(version.to_owned()),
                    _ => return None,
                };
                Some(Self::Package(name, part))
            }
        }
    }
}

/// Returns whether `path` is one of those that `npm login` tries.
pub(super) fn is_login(path: &str) -> bool {
    path == "/-/v1/login" || path.starts_with("/-/user/")
}

fn split_name<'a>(segments: &'a [&'a str]) -> Option<(PackageName, &'a [&'a str])> {
    let (name, rest) = segments.split_at_checked(if segments.first()?.starts_with('@') { 2 } else { 1 })?;
    Some((PackageName::parse(&name.join("/")).ok()?, rest))
}
