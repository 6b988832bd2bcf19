fn main() {
    gdn_build::embed();
}
