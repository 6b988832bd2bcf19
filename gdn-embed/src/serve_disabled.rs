//! Stubs of `Package::serve` and `Bundles::assets` for builds without a server feature, so that the compile error names
//! the features.

use crate::{Bundles, Package};

/// No type implements this trait, and no other crate can name it.
#[diagnostic::on_unimplemented(
    message = "`Package::serve` needs the `axum`, `actix-web` or `tower` feature of gdn-embed",
    label = "none of these features is enabled",
    note = "run `cargo add gdn-embed --features axum`, or the same with `actix-web` or `tower`"
)]
pub trait ServeFeature {}

impl Package {
    // The lifetime defers the bound to each call. The free `T` keeps rustc from adding an error about what the
    // caller does with the result.
    #[doc(hidden)]
    pub fn serve<'a, T>(&'a self) -> T
    where
        &'a Self: ServeFeature,
    {
        unreachable!()
    }
}

/// Like [`ServeFeature`], for [`Bundles::assets`].
#[diagnostic::on_unimplemented(
    message = "`Bundles::assets` needs the `axum`, `actix-web` or `tower` feature of gdn-embed",
    label = "none of these features is enabled",
    note = "run `cargo add gdn-embed --features axum`, or the same with `actix-web` or `tower`"
)]
pub trait AssetsFeature {}

impl Bundles {
    #[doc(hidden)]
    pub fn assets<'a, T>(&'a self, _prefix: &str) -> T
    where
        &'a Self: AssetsFeature,
    {
        unreachable!()
    }
}
