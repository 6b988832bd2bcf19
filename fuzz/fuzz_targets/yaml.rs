//! YAML, read as documents, a manifest, a configuration and a lockfile.
#![no_main]

use gdn_core::project::config::{Config};
use gdn_core::support::error::{Place};
use gdn_core::support::warning::{Warnings};
use gdn_core::support::limits::{Limits};
use gdn_core::project::lockfile::{Lockfile};
use gdn_core::project::manifest::{Manifest};
use gdn_core::{Code};
use gdn_core::syntax::{yaml};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // serde_json reads no more than 127 levels.
    let (place, limits) =
        (Place::file("x"), Limits { yaml_size: 1 << 18, yaml_depth: 100, ..Limits::default() });
    let Ok(documents) = yaml::documents(bytes, &place, Code::SchemaInvalid, limits) else { return };
    for document in documents {
        serde_json::from_str::<serde_json::Value>(&document.to_json()).unwrap();
    }
    _ = Manifest::parse(bytes, place.clone(), limits, Some(&Warnings::default()));
    _ = Config::check_file(bytes, "x".as_ref());
    if let Ok(lockfile) = Lockfile::parse(bytes, &place, limits) {
        assert_eq!(Lockfile::parse(lockfile.to_yaml().as_bytes(), &place, limits).unwrap(), lockfile);
    }
});
