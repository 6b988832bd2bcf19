fn main() {
    let adder = gdn_build::unpack("adder");
    // docs.rs has no network, and links nothing.
    if gdn_build::is_placeholder(&adder) {
        return;
    }
    println!("cargo::rustc-link-search=native={}", adder.join("lib").display());
    println!("cargo::rustc-link-lib=static=adder");
}
