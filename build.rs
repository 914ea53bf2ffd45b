//! Gives the program's first thread on Windows the 8 MiB of stack that it has elsewhere, in place of 1 MiB.
//! The argument parser and the window's crates are not optimised, so their frames are large.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|name| name == "msvc") {
        println!("cargo::rustc-link-arg-bins=/STACK:{}", 8 << 20);
    }
}
