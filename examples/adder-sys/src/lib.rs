//! Bindings to a prebuilt C library.

use std::ffi::c_uint;

unsafe extern "C" {
    /// Returns the sum, which wraps around.
    pub safe fn adder_add(a: c_uint, b: c_uint) -> c_uint;
}
