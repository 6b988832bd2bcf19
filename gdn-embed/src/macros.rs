//! The public macros, and those that the generated code calls.
//!
//! The examples compile only in a crate that embeds something, so the workspace's tests run `doc/` in one.

/// Expands to the [`Bundles`](crate::Bundles) that this crate's `build.rs` has embedded.
///
/// It fails to compile unless `build.rs` calls `gdn_build::embed()`. Use it once, in a `static`, and share that.
///
#[cfg_attr(not(doctest), doc = include_str!("../doc/include_bundles.md"))]
#[macro_export]
macro_rules! include_bundles {
    () => {{
        // rust-analyzer reports an `env!` with a message as an error, except in an attribute. rustc expands this one
        // first, so its message is the first error.
        #[doc = ::core::env!(
            "GDN_BUNDLES",
            "this crate has no build.rs that calls `gdn_build::embed()`; run `gdn init` to add the call"
        )]
        // The generated code uses this name, so that a host may rename the crate.
        use $crate::__embedded as __gdn_embedded;
        ::core::include!(::core::concat!(::core::env!("OUT_DIR"), ::core::env!("GDN_BUNDLES")))
    }};
}

/// Looks up a [`File`](crate::File) at compile time, and fails to compile if it is not embedded.
///
/// The first argument is a `static` or a `const`, and the others are string literals. An upgrade that moves the
/// file then stops the build. The check is off on docs.rs, which cannot download packages.
///
#[cfg_attr(not(doctest), doc = include_str!("../doc/file.md"))]
#[macro_export]
macro_rules! file {
    ($bundles:expr, $package:expr, $path:expr $(,)?) => {
        $bundles.__file($crate::__checked!(
            $bundles.__find_file($package, $path),
            $package,
            (
                "PKG_NOT_FOUND: the package `",
                $package,
                "` has no embedded file `",
                $path,
                "`; run `gdn files ",
                $package,
                "` to see what it holds"
            )
        ))
    };
}

/// Looks up a [`Resource`](crate::Resource) by its `Kind/name` at compile time, and fails to compile if it is not
/// embedded.
///
/// The first argument is a `static` or a `const`, and the others are string literals. Also name the package if
/// several packages have a resource of that name.
///
#[cfg_attr(not(doctest), doc = include_str!("../doc/resource.md"))]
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

/// Expands to the table row that a lookup finds, or to a compile error. It uses a `const` item, because
/// `cargo check` does not evaluate `const` blocks.
#[doc(hidden)]
#[macro_export]
macro_rules! __checked {
    ($lookup:expr, $name:expr, ($($absent:tt)*)) => {{
        const __GDN_ROW: u32 = match $lookup {
            ::core::result::Result::Ok(row) => row,
            ::core::result::Result::Err(miss) => ::core::panic!("{}", match miss {
                $crate::format::Miss::Item => ::core::concat!($($absent)*),
                $crate::format::Miss::Package => match ::core::option_env!(::core::concat!("GDN_NO_VARIANT_", $name)) {
                    ::core::option::Option::Some(message) => message,
                    ::core::option::Option::None => ::core::concat!("PKG_NOT_FOUND: no package `", $name, "` is embedded"),
                },
                $crate::format::Miss::Ambiguous => ::core::concat!(
                    "PKG_REF_AMBIGUOUS: several packages have `", $name, "`; name one: resource!(BUNDLES, \"package\", \"", $name, "\")"
                ),
            }),
        };
        __GDN_ROW
    }};
}

/// Turns the generated description of the blobs and their tables into `Bundles`.
#[doc(hidden)]
#[macro_export]
macro_rules! __embedded {
    (
        format 2,
        blobs: [$($how:ident $blob:tt,)*],
        gzip: $gzip:tt,
        brotli: $brotli:tt,
        live: $live:tt,
        $($fields:tt)*
    ) => {{
        $crate::__needs_gzip!($gzip);
        $crate::__needs_brotli!($brotli);
        static TABLES: $crate::format::Tables = $crate::format::Tables {
            blobs: &[$($crate::__blob!($how $blob),)*],
            inflate: $crate::__inflate!($gzip $brotli),
            live: $crate::__live!($live),
            $($fields)*
        };
        $crate::Bundles::__new(&TABLES)
    }};
    (format 1, $($older:tt)*) => {
        ::core::compile_error!("gdn-build is too old for this gdn-embed; use one version of both")
    };
    ($($newer:tt)*) => {
        ::core::compile_error!("gdn-embed is too old for what gdn-build wrote; use one version of both")
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __blob {
    (linked($name:literal, $len:literal)) => {{
        // Unlike `rustc-link-lib`, the attribute applies to every Cargo target of a package.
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

#[cfg(any(feature = "compress", feature = "brotli"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __inflate {
    (false false) => {
        $crate::format::as_stored
    };
    ($($used:tt)*) => {{
        static CACHE: $crate::inflate::Cache = $crate::inflate::Cache::new();
        |file| CACHE.get(file)
    }};
}

#[cfg(not(any(feature = "compress", feature = "brotli")))]
#[doc(hidden)]
#[macro_export]
macro_rules! __inflate {
    ($($used:tt)*) => {
        $crate::format::as_stored
    };
}

#[cfg(feature = "compress")]
#[doc(hidden)]
#[macro_export]
macro_rules! __needs_gzip {
    ($used:tt) => {};
}

#[cfg(not(feature = "compress"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __needs_gzip {
    (false) => {};
    (true) => {
        ::core::compile_error!(
            "a package is embedded with `compress = true`, which needs the `compress` feature of gdn-embed; \
             run `cargo add gdn-embed --features compress`"
        );
    };
}

#[cfg(feature = "brotli")]
#[doc(hidden)]
#[macro_export]
macro_rules! __needs_brotli {
    ($used:tt) => {};
}

#[cfg(not(feature = "brotli"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __needs_brotli {
    (false) => {};
    (true) => {
        ::core::compile_error!(
            "a package is embedded with `compress = \"br\"`, which needs the `brotli` feature of gdn-embed; \
             run `cargo add gdn-embed --features brotli`"
        );
    };
}

#[cfg(feature = "std")]
#[doc(hidden)]
#[macro_export]
macro_rules! __live {
    (false) => {
        ::core::option::Option::None
    };
    (true) => {
        ::core::option::Option::Some($crate::live::read)
    };
}

#[cfg(not(feature = "std"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __live {
    ($used:tt) => {
        ::core::option::Option::None
    };
}
