fn main() {
    println!("2 + 3 = {}", adder_sys::adder_add(2, 3));
}
