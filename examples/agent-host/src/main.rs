//! Lists the embedded Tools, extracts them, and runs each one's entry.

use std::error::Error;
use std::process::Command;

use serde::Deserialize;

static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();

#[derive(Deserialize)]
struct Tool {
    runtime: String,
    exports: Vec<Export>,
}

#[derive(Deserialize)]
struct Export {
    name: String,
    #[serde(default)]
    description: String,
}

fn main() -> Result<(), Box<dyn Error>> {
    let input = std::env::args().nth(1).unwrap_or("wide world".into());
    // Not the shared temporary folder, where another user could swap a script.
    let folder = std::env::home_dir().ok_or("there is no home folder")?.join(".cache/gdn-agent-host");
    BUNDLES.extract_to(&folder)?;

    for resource in BUNDLES.resources().filter(|resource| resource.kind() == "Tool") {
        let (tool, package) = (resource.spec::<Tool>()?, resource.package());
        println!("Tool/{} ({}) from {}@{}", resource.name(), tool.runtime, package.name(), package.version());
        for Export { name, description } in &tool.exports {
            println!("  {name}: {description}");
        }
        let program = match tool.runtime.as_str() {
            "node" => "node",
            "python" => "python3",
            other => return Err(format!("this host has no runtime `{other}`").into()),
        };
        let entry = resource.entry().expect("the build checks that every Tool has an entry");
        let status = Command::new(program)
            .arg(entry.path_in(&folder))
            .arg(&input)
            .env("TOOL_VALUES", package.values_json())
            .status()
            .map_err(|error| format!("cannot run {program}: {error}"))?;
        if !status.success() {
            return Err(format!("Tool/{} failed with {status}", resource.name()).into());
        }
    }
    Ok(())
}
