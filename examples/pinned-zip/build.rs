//! Generates a table from a file in a pinned ZIP. Nothing is embedded.

use std::path::Path;

fn main() -> std::io::Result<()> {
    let table = std::fs::read_to_string(gdn_build::unpack("units").join("length.csv"))?;
    let rows = table.lines().filter_map(|line| line.split_once(','));
    let rows: String = rows.map(|(unit, metres)| format!("({unit:?}, {metres}),")).collect();
    let out_dir = std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    std::fs::write(Path::new(&out_dir).join("lengths.rs"), format!("&[{rows}]"))
}
