fn main() -> Result<(), gdn_fetch::Error> {
    let adder = gdn_fetch::Request::new("adder").unpack()?;
    // docs.rs has no network, and links nothing.
    if !adder.is_placeholder() {
        println!("cargo::rustc-link-search=native={}", adder.path().join("lib").display());
        println!("cargo::rustc-link-lib=static=adder");
    }
    Ok(())
}
