//! The macros that hosts write, and those that the generated code calls.

/// The [`Bundles`](crate::Bundles) that this crate's `build.rs` has embedded.
///
/// ```ignore
/// static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
/// ```
#[macro_export]
macro_rules! include_bundles {
    () => {{
        // The generated code uses this name, so that a host may rename the crate.
        use $crate::__embedded as __gdn_embedded;
        ::core::include!(::core::concat!(
            ::core::env!("OUT_DIR", "this crate has no build.rs; run `gdn init` to add one"),
            ::core::env!("GDN_BUNDLES", "this crate's build.rs must call `gdn_build::embed()`"),
        ))
    }};
}

/// A [`File`](crate::File) whose package and path are checked at compile time.
///
/// ```ignore
/// let htmx = gdn_embed::file!(BUNDLES, "htmx.org", "dist/htmx.min.js");
/// ```
#[macro_export]
macro_rules! file {
    ($bundles:expr, $package:expr, $path:expr $(,)?) => {
        $bundles.__file($crate::__checked!(
            $bundles.__find_file($package, $path),
            $package,
            ("PKG_NOT_FOUND: the package `", $package, "` has no embedded file `", $path, "`")
        ))
    };
}

/// A [`Resource`](crate::Resource) whose name is checked at compile time. Name the package too where several
/// have one of that name.
///
/// ```ignore
/// let read = gdn_embed::resource!(BUNDLES, "Tool/fileRead");
/// let bash = gdn_embed::resource!(BUNDLES, "@goondan/base", "Tool/bash");
/// ```
#[macro_export]
macro_rules! resource {
    ($bundles:expr, $reference:expr $(,)?) => {
        $bundles.__resource($crate::__checked!(
            $bundles.__find_resource($reference),
            $reference,
            ("PKG_REF_NOT_FOUND: no embedded package has `", $reference, "`")
        ))
    };
    ($bundles:expr, $package:expr, $reference:expr $(,)?) => {
        $bundles.__resource($crate::__checked!(
            $bundles.__find_resource_in($package, $reference),
            $package,
            ("PKG_REF_NOT_FOUND: the package `", $package, "` has no `", $reference, "`")
        ))
    };
}

/// The row that a lookup finds, or a compile error. A `const` item, since `cargo check` skips `const` blocks.
#[doc(hidden)]
#[macro_export]
macro_rules! __checked {
    ($lookup:expr, $name:expr, ($($absent:tt)*)) => {{
        const __GDN_ROW: u32 = match $lookup {
            ::core::result::Result::Ok(row) => row,
            ::core::result::Result::Err(miss) => ::core::panic!("{}", match miss {
                $crate::format::Miss::Item => ::core::concat!($($absent)*),
                $crate::format::Miss::Package => ::core::concat!("PKG_NOT_FOUND: no package `", $name, "` is embedded"),
                $crate::format::Miss::Ambiguous => ::core::concat!(
                    "PKG_REF_AMBIGUOUS: several packages have `", $name, "`; name one: resource!(BUNDLES, \"package\", \"", $name, "\")"
                ),
            }),
        };
        __GDN_ROW
    }};
}

/// Turns the generated description of a blob and its tables into `Bundles`.
#[doc(hidden)]
#[macro_export]
macro_rules! __embedded {
    (format 1, blob: $how:ident $blob:tt, compressed: $compressed:tt, $($fields:tt)*) => {{
        static TABLES: $crate::format::Tables = $crate::format::Tables {
            blob: $crate::__blob!($how $blob),
            inflate: $crate::__inflate!($compressed),
            $($fields)*
        };
        $crate::Bundles::__new(&TABLES)
    }};
    ($($newer:tt)*) => {
        ::core::compile_error!("gdn-embed is too old for what gdn-build wrote; use one version of both")
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __blob {
    (linked($name:literal, $len:literal)) => {{
        // The attribute, unlike `rustc-link-lib`, reaches every target of a package.
        // SAFETY: gdn-build wrote this library, with one read-only symbol of this name and length.
        #[link(name = $name, kind = "static")]
        unsafe extern "C" {
            #[link_name = $name]
            safe static BLOB: [u8; $len];
        }
        || &BLOB
    }};
    (included($bytes:expr, $len:literal)) => {{
        static BLOB: $crate::format::Aligned<[u8; $len]> = $crate::format::Aligned(*$bytes);
        || &BLOB.0
    }};
}

#[cfg(feature = "compress")]
#[doc(hidden)]
#[macro_export]
macro_rules! __inflate {
    (false) => {
        $crate::format::as_stored
    };
    (true) => {{
        static CACHE: $crate::inflate::Cache = $crate::inflate::Cache::new();
        |file| CACHE.get(file)
    }};
}

#[cfg(not(feature = "compress"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __inflate {
    (false) => {
        $crate::format::as_stored
    };
    (true) => {
        ::core::compile_error!(
            "a package is embedded with `compress = true`, which needs the `compress` feature of gdn-embed; \
             run `cargo add gdn-embed --features compress`"
        )
    };
}
