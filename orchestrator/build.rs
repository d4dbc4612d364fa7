//! Links the binary at a fixed address. Otherwise each node process would relocate, and so copy, 600 KB of it.

fn main() {
    let is = |key: &str, value: &str| std::env::var(key).is_ok_and(|set| set == value);
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
