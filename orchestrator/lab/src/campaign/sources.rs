//! From the names that a user gives to the texts of scenarios and campaigns.

use std::fs;
use std::path::{Path, PathBuf};

use cycledger_scenario::names::{nearest, plain, printable};
use cycledger_scenario::{Invalid, presets, reading};

use super::store::MANIFEST;

/// The presets in this folder can be named without it.
const CAMPAIGNS: &str = "campaigns";
/// Bounds a walk through links that lead in a circle.
const MAX_DEPTH: usize = 8;

/// A file or a preset.
pub(super) struct Text {
    pub origin: String,
    pub text: String,
    /// Where the paths in it start. A preset has no folder, and names only presets.
    pub folder: Option<PathBuf>,
    /// What had to be guessed to read it.
    pub note: Option<String>,
    /// Whether it was found in a folder rather than named.
    pub in_folder: bool,
}

/// The file that `name` means, or all those in that folder, or else the presets so named.
pub(super) fn resolve(name: &Path, folder: Option<&Path>) -> Result<Vec<Text>, Invalid> {
    let typed = name.to_string_lossy();
    // A campaign written on Windows must run in CI.
    let candidates =
        folder.into_iter().flat_map(|folder| [folder.join(name), folder.join(typed.replace('\\', "/"))]);
    let Some(path) = candidates.into_iter().find(|path| !typed.is_empty() && path.exists()) else {
        return embedded(&typed);
    };
    if !path.is_dir() {
        return Ok(vec![read(&path, false)?]);
    }
    let mut files = Vec::new();
    walk(&path, 0, &mut files)?;
    if files.is_empty() {
        let empty = format!("{}: this folder holds no .toml file to run", shown(&path));
        // Such as the results of `campaign smoke --out smoke`.
        return embedded(&typed).ok().filter(|_| path.join(MANIFEST).exists()).ok_or(Invalid::because(empty));
    }
    files.iter().map(|file| read(file, true)).collect()
}

fn read(path: &Path, in_folder: bool) -> Result<Text, Invalid> {
    let (text, note) = reading::read_with_note(path)?;
    let folder = path.parent().map(Path::to_owned);
    Ok(Text { origin: path.to_string_lossy().into_owned(), text, folder, note, in_folder })
}

/// Passes over hidden files, and the results of campaigns.
fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), Invalid> {
    if depth > MAX_DEPTH {
        return Err(Invalid::because(format!("{}: folders are nested over {MAX_DEPTH} deep", shown(folder))));
    }
    if folder.join(MANIFEST).exists() {
        return Ok(());
    }
    let listed = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listed.map_err(|error| Invalid::because(format!("{}: cannot read it: {error}", shown(folder))))?;
    paths.retain(|path| path.file_name().is_some_and(|name| !name.to_string_lossy().starts_with('.')));
    paths.sort();
    for path in paths {
        if path.is_dir() {
            walk(&path, depth + 1, files)?;
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            files.push(path);
        }
    }
    Ok(())
}

fn embedded(typed: &str) -> Result<Vec<Text>, Invalid> {
    let all = presets::all_names();
    let wanted = plain(typed.trim_end_matches('/'));
    let is_named = |name: &&String| [wanted.clone(), format!("{CAMPAIGNS}/{wanted}")].contains(&plain(name));
    let is_inside = |name: &&String| plain(name).starts_with(&format!("{wanted}/"));
    let preset = |name: &String, in_folder| {
        let text = presets::text(name)?;
        Some(Text { origin: name.clone(), text, folder: None, note: None, in_folder })
    };
    let found: Vec<_> = match all.iter().find(is_named) {
        Some(name) => preset(name, false).into_iter().collect(),
        None => all.iter().filter(is_inside).filter_map(|name| preset(name, true)).collect(),
    };
    if !found.is_empty() {
        return Ok(found);
    }
    let names: Vec<_> = all.iter().map(|name| name.strip_prefix("campaigns/").unwrap_or(name)).collect();
    let cure = match nearest(typed, &names) {
        Some(name) => format!("did you mean the preset `{name}`?"),
        None => "try the preset `smoke`".into(),
    };
    Err(Invalid::because(format!("{}: no such file, folder or preset; {cure}", printable(typed))))
}

pub(super) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}
