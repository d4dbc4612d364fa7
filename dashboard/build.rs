fn main() {
    // Cargo notices a change to an embedded file by itself, but not a new file. Debug builds embed nothing.
    let embeds = std::env::var("PROFILE").is_ok_and(|profile| profile == "release");
    println!("cargo::rerun-if-changed={}", if embeds { "static" } else { "build.rs" });
}
