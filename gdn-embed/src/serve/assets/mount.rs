//! Tracks which files are served as assets, and maps a request to one of them.

use std::vec;
use std::vec::Vec;

use bytes::Bytes;
use http::Response;

use super::address::{self, Prefix, empty_module};
use crate::format::AssetRow;
use crate::serve::content::Content;
use crate::serve::request::RequestParts;
use crate::serve::{Serve, percent};
use crate::{Bundles, File, Package};

/// The packages that are served under a prefix.
#[derive(Clone)]
pub(super) struct Mounts {
    pub(super) prefix: Prefix,
    /// Sorted by name.
    mounts: Vec<Mount>,
    /// Builds every response. It is only given files that were already found, so its own package does not matter.
    responder: Serve,
}

#[derive(Clone)]
struct Mount {
    package: Package,
    name: &'static str,
    /// The fingerprint whose URLs are cached as immutable. A live package has none.
    immutable_fingerprint: Option<&'static str>,
    /// Whether each of its files is served, or `None` if all are.
    served: Option<Vec<bool>>,
}

impl Mounts {
    /// Mounts what the entries of `bundles` reach.
    pub(super) fn new(bundles: Bundles, prefix: Prefix) -> Self {
        let project = bundles.packages().next_back().unwrap_or(Package { tables: bundles.tables, row: 0 });
        let mut mounts = Self { prefix, mounts: Vec::new(), responder: project.serve() };
        for row in bundles.asset_rows() {
            match row.role {
                AssetRow::WHOLE_PACKAGE => {
                    mounts.serve_whole(Package { tables: bundles.tables, row: row.package });
                }
                AssetRow::EAGER_FILE | AssetRow::LAZY_FILE => {
                    let file = bundles.__file(row.file);
                    if let Some(served) = &mut mounts.get_or_add(file.package()).served {
                        served[file.index() as usize] = true;
                    }
                }
                _ => {}
            }
        }
        mounts
    }

    pub(super) fn serve_whole(&mut self, package: Package) {
        self.get_or_add(package).served = None;
    }

    pub(super) fn serves(&self, file: File) -> bool {
        self.get(file.package().name())
            .is_some_and(|mount| mount.package == file.package() && mount.serves(file.path()))
    }

    pub(super) fn handle(&self, request: &RequestParts<'_>) -> Response<Bytes> {
        // Strip the prefix here if no router has done so, as under hyper.
        let is_whole_path = request.path == request.original_path;
        let without_prefix = if is_whole_path { request.path.strip_prefix(self.prefix.path()) } else { None };
        let found = without_prefix.and_then(|path| self.find(path)).or_else(|| self.find(request.path));
        self.responder.handle_found(found, request)
    }

    /// Returns the content at `url_path`, and whether it may be cached as immutable.
    fn find(&self, url_path: &str) -> Option<(Content, bool)> {
        if url_path == empty_module::PATH {
            let bytes = Bytes::from_static(empty_module::CONTENT.as_bytes());
            return Some((Content::Live { bytes, path: url_path.into() }, true));
        }
        let decoded = percent::decode("", url_path.strip_prefix('/')?)?;
        let (name, fingerprint, path) = address::split(&decoded)?;
        let mount = self.get(name)?;
        let content = Content::at_either_form(mount.package, path, 0)?;
        mount.serves(content.path()).then_some((content, mount.immutable_fingerprint == Some(fingerprint)))
    }

    fn get(&self, name: &str) -> Option<&Mount> {
        Some(&self.mounts[self.search(name).ok()?])
    }

    fn get_or_add(&mut self, package: Package) -> &mut Mount {
        let index = self.search(package.name()).unwrap_or_else(|index| {
            let mount = Mount {
                package,
                name: package.name(),
                immutable_fingerprint: (!package.is_live()).then(|| address::fingerprint(package)),
                served: Some(vec![false; package.files().len()]),
            };
            self.mounts.insert(index, mount);
            index
        });
        &mut self.mounts[index]
    }

    fn search(&self, name: &str) -> Result<usize, usize> {
        self.mounts.binary_search_by(|mount| mount.name.cmp(name))
    }
}

impl Mount {
    fn serves(&self, path: &str) -> bool {
        let is_listed =
            |served: &Vec<bool>| self.package.file(path).is_some_and(|it| served[it.index() as usize]);
        self.served.as_ref().is_none_or(is_listed)
    }
}
