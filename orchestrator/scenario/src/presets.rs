//! The scenarios of `testnets/`, embedded in the binary.

use rust_embed::Embed;

use crate::names::plain;

// A link to the top-level folder, which `cargo package` follows.
#[derive(Embed)]
#[folder = "testnets"]
struct Testnets;

/// The preset that `up` starts when none is named.
pub const DEFAULT: &str = "classroom";

/// The name of every preset, in alphabetical order. Files in subfolders are not listed.
pub fn names() -> Vec<String> {
    all_names().into_iter().filter(|name| !name.contains('/')).collect()
}

/// As [`names`], with the lessons, the exercises and the one for each kind of fault.
pub fn offered() -> Vec<String> {
    let is_offered = |name: &String| {
        name.split_once('/').is_none_or(|(folder, _)| ["lessons", "exercises", "faults"].contains(&folder))
    };
    all_names().into_iter().filter(is_offered).collect()
}

/// As [`names`], with those in subfolders.
pub fn all_names() -> Vec<String> {
    let files = Testnets::iter();
    let mut names: Vec<_> = files.filter_map(|file| file.strip_suffix(".toml").map(str::to_owned)).collect();
    names.sort();
    names
}

/// The file of a preset, comments included. One in a subfolder is named like `faults/lie`.
pub fn text(name: &str) -> Option<String> {
    let wanted = plain(&format!("{name}.toml"));
    let file = Testnets::iter().find(|file| plain(file) == wanted)?;
    crate::decode::decode(&Testnets::get(&file)?.data)
}
