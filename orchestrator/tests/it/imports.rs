//! Cargo keeps crates out of import circles. This does the same for the top-level modules of each crate.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The modules that each module imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

#[test]
fn no_top_level_module_is_in_an_import_circle() {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let manifest = fs::read_to_string(top.join("Cargo.toml")).unwrap();
    let members = manifest.split_once("members = [").unwrap().1.split_once(']').unwrap().0;
    let mut circles = Vec::new();
    for member in members.split('"').skip(1).step_by(2) {
        let imports = imports_of(&top.join(member).join("src"));
        assert!(imports.values().any(|imported| !imported.is_empty()), "no import was found in {member}");
        circles.extend(in_circles(&imports).into_iter().map(|import| format!("{member}: {import}")));
    }
    assert!(circles.is_empty(), "these imports are part of a circle:\n{}", circles.join("\n"));
}

#[test]
fn a_circle_is_found_through_a_folder_and_a_re_export() {
    let source = tempfile::tempdir().unwrap();
    fs::create_dir(source.path().join("b")).unwrap();
    for (file, code) in [
        ("lib.rs", "mod a; mod b; mod c; pub use a::{First, Second};"),
        ("a.rs", "use super::b::Inner; // crate::c"),
        ("b/inner.rs", "use super::c; use crate::{c::{self, a}, Second};"),
        ("c.rs", "#[cfg(test)]\nmod tests { use crate::a; }"),
    ] {
        fs::write(source.path().join(file), code).unwrap();
    }
    assert_eq!(in_circles(&imports_of(source.path())), ["a -> b", "b -> a"]);
}

/// The imports that lead back to the importer.
fn in_circles(imports: &Imports) -> Vec<String> {
    let leads_to = |start: &String, goal: &String| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(module) = open.pop() {
            open.extend(imports[module].iter().filter(|next| seen.insert(*next)));
        }
        seen.contains(goal)
    };
    let all = imports.iter().flat_map(|(from, imported)| imported.iter().map(move |to| (from, to)));
    all.filter(|(from, to)| leads_to(to, from)).map(|(from, to)| format!("{from} -> {to}")).collect()
}

fn imports_of(source: &Path) -> Imports {
    let module_of = |file: &Path| {
        let first = Path::new(file.strip_prefix(source).unwrap().iter().next().unwrap());
        first.file_stem().unwrap().to_string_lossy().into_owned()
    };
    let mut files = rust_files(source);
    files.retain(|file| !matches!(module_of(file).as_str(), "lib" | "main" | "tests"));
    files.retain(|file| !file.ends_with("tests.rs"));
    let mut imports: Imports = files.iter().map(|file| (module_of(file), BTreeSet::new())).collect();
    let homes = homes(&words(&source.join("lib.rs")), &imports);
    for file in &files {
        let (module, words) = (module_of(file), words(file));
        let depth = file.strip_prefix(source).unwrap().iter().count() - usize::from(file.ends_with("mod.rs"));
        let root = vec!["super"; depth];
        for start in 0..words.len() {
            let path = match &words[start..] {
                [first, path @ ..] if first == "crate" => path,
                path if path.get(..depth).is_some_and(|head| head == root) => &path[depth..],
                _ => continue,
            };
            let used = first_names(path).into_iter().filter_map(|name| homes.get(name));
            imports.get_mut(&module).unwrap().extend(used.filter(|&home| *home != module).cloned());
        }
    }
    imports
}

/// The module behind each name at a crate's root: the modules themselves, and what the root re-exports.
fn homes(root: &[String], modules: &Imports) -> BTreeMap<String, String> {
    let mut homes = BTreeMap::new();
    for statement in root.split(|word| word == ";") {
        let mut path =
            statement.iter().skip_while(|word| *word != "use").skip(1).filter(|word| *word != "self");
        if let Some(home) = path.next().filter(|home| modules.contains_key(*home)) {
            homes.extend(path.map(|name| (name.clone(), home.clone())));
        }
    }
    homes.retain(|name, _| name.starts_with(char::is_alphabetic));
    homes.extend(modules.keys().map(|module| (module.clone(), module.clone())));
    homes
}

/// `a` of `a::b`, or `a` and `c` of `{a::b, c}`.
fn first_names(path: &[String]) -> Vec<&String> {
    let (mut names, mut depth) = (Vec::from_iter(path.first()), 0);
    for pair in path.windows(2) {
        depth += i32::from(pair[0] == "{") - i32::from(pair[0] == "}");
        match depth {
            0 => break,
            1 if pair[0] == "{" || pair[0] == "," => names.push(&pair[1]),
            _ => {}
        }
    }
    names
}

/// A file's words and punctuation, without `::`, comments and its unit tests.
fn words(file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let mut words = Vec::new();
    for line in lines.map(|line| line.split("//").next().unwrap().replace("::", " ")) {
        let is_mark = |letter: char| !letter.is_alphanumeric() && letter != '_';
        let spaced =
            line.chars().map(|letter| if is_mark(letter) { format!(" {letter} ") } else { letter.into() });
        words.extend(spaced.collect::<String>().split_whitespace().map(String::from));
    }
    words
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => {
            path.extension().is_some_and(|end| end == "rs").then(|| path.to_owned()).into_iter().collect()
        }
    }
}
