//! Prints the table that build.rs has generated.

const LENGTHS: &[(&str, f64)] = include!(concat!(env!("OUT_DIR"), "/lengths.rs"));

fn main() {
    for (unit, metres) in LENGTHS {
        println!("1 {unit} = {metres} m");
    }
}
