//! Real browser libraries with all their dependencies, and a registry on loopback that serves them.

use super::npm_packages::{NpmPackage, pack};
use crate::MockRegistry;

/// lit, d3, CodeMirror, KaTeX, Preact with signals, Alpine, three, Chart.js and Inter, and all that npm installs for
/// them. That includes two versions of `commander`, over which d3 and KaTeX conflict.
const IDS: &str = "
    @codemirror/autocomplete@6.20.4 @codemirror/commands@6.11.2 @codemirror/language@6.13.1
    @codemirror/lint@6.9.8 @codemirror/search@6.7.3 @codemirror/state@6.7.6
    @codemirror/streamparser@6.0.0 @codemirror/view@6.44.5 @fontsource/inter@5.3.1 @kurkle/color@0.6.6
    @lezer/common@1.5.7 @lezer/highlight@1.2.5 @lezer/lr@1.4.14 @lit-labs/ssr-dom-shim@1.6.0
    @lit/reactive-element@2.1.2 @marijn/find-cluster-break@1.0.4 @preact/signals-core@1.15.0
    @preact/signals@2.12.0 @types/trusted-types@2.0.7 @vue/reactivity@3.5.48 @vue/shared@3.5.48
    alpinejs@3.17.6 chart.js@4.6.4 codemirror@6.0.2 commander@15.1.0 commander@7.2.0 crelt@1.0.7
    d3-array@3.2.5 d3-axis@3.0.1 d3-brush@3.0.1 d3-chord@3.0.2 d3-color@3.1.1 d3-contour@4.0.3
    d3-delaunay@6.0.6 d3-dispatch@3.0.2 d3-drag@3.0.1 d3-dsv@3.0.2 d3-ease@3.0.2 d3-fetch@3.0.2
    d3-force@3.0.1 d3-format@3.1.3 d3-geo@3.1.2 d3-hierarchy@3.1.3 d3-interpolate@3.0.2 d3-path@3.1.1
    d3-polygon@3.0.2 d3-quadtree@3.0.2 d3-random@3.0.2 d3-scale-chromatic@3.1.1 d3-scale@4.0.3
    d3-selection@3.0.1 d3-shape@3.2.1 d3-time-format@4.1.1 d3-time@3.1.1 d3-timer@3.0.2
    d3-transition@3.0.2 d3-zoom@3.0.1 d3@7.9.2 delaunator@5.1.0 iconv-lite@0.6.3 internmap@2.0.3
    katex@0.19.5 lit-element@4.2.2 lit-html@3.3.3 lit@3.3.3 preact@11.3.0 robust-predicates@3.0.3
    rw@1.3.3 safer-buffer@2.1.2 style-mod@4.1.5 three@0.188.0 w3c-keyname@2.2.8";

/// Fetches the nine libraries and their dependencies with `npm pack`, unless an earlier run has.
pub fn web_libraries() -> Vec<NpmPackage> {
    pack(&IDS.split_whitespace().collect::<Vec<_>>())
}

/// Starts a registry that serves `packages` as they are.
pub fn registry_of(packages: &[NpmPackage]) -> MockRegistry {
    let registry = MockRegistry::new();
    for package in packages {
        let dependencies = package.package_json()["dependencies"].take();
        registry.archive(&package.id(), &[], package.read());
        if !dependencies.is_null() {
            registry
                .edit(&package.name, |it| it["versions"][&package.version]["dependencies"] = dependencies);
        }
    }
    registry
}
