//! A host's `build.rs`, compiled once, for tests that need no compiled host.
//!
//! Given the name of a package, it unpacks that and prints its folder. Otherwise it embeds.

fn main() {
    let Some(package) = std::env::args().nth(1) else { return gdn_build::embed() };
    let folder = gdn_build::unpack(&package);
    println!(
        "{}={}",
        if gdn_build::is_placeholder(&folder) { "placeholder" } else { "unpacked" },
        folder.display()
    );
}
