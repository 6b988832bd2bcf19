//! Refs, names, overrides and paths: what is accepted reads back, and stays inside its folder.
#![no_main]

use std::path::{Component, Path};

use gdn_core::model::name::{PackageId};
use gdn_core::model::path::{SafePath};
use gdn_core::model::overrides::Overrides;
use gdn_core::model::requirement::{Ref, Requirement};

fn stays_inside(path: &str) -> bool {
    Path::new(path).components().all(|part| matches!(part, Component::Normal(_))) && !path.contains('\\')
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(Ref::Registry(requirement)) = Ref::parse(text) {
        assert!(stays_inside(requirement.name.as_str()));
        assert_eq!(Requirement::parse(&requirement.to_string()).unwrap(), requirement);
        let mut overrides = Overrides::default();
        overrides.insert(&format!("{}*", &requirement.name.as_str()[..1]), "-").unwrap();
        assert_eq!(overrides.apply(&requirement.name, &requirement), None);
    }
    if let Ok(Ref::Named(_, source)) = Ref::parse(text) {
        assert!(source.file_name().is_none_or(|name| stays_inside(name.as_str()) && !name.as_str().contains('/')));
    }
    if let Ok(id) = PackageId::parse(text) {
        assert!(stays_inside(&id.file_stem()));
        assert_eq!(PackageId::parse(&id.to_string()).unwrap(), id);
    }
    if let Ok(path) = SafePath::parse(text) {
        assert!(stays_inside(path.as_str()));
        assert_eq!(SafePath::parse(path.as_str()).unwrap(), path);
    }
});
