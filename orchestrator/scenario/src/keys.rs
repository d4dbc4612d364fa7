//! Holds a file's keys to the schema: forgives letter case, and explains a typo or a misplaced key.

use std::sync::LazyLock;

use serde_json::Value;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::names::{nearest, plain, quoted};
use crate::problem::Complaint;

pub(super) static SCHEMA: LazyLock<Value> = LazyLock::new(super::schema);

/// Rewrites every key in its plain form, and returns a complaint for each that does not belong.
pub(crate) fn normalise(root: &mut DeTable<'_>) -> Vec<Complaint> {
    let mut complaints = Vec::new();
    normalise_table(root, None, &mut complaints);
    complaints
}

/// `section` is the name of the table, or `None` at the top of the file.
fn normalise_table(table: &mut DeTable<'_>, section: Option<&str>, complaints: &mut Vec<Complaint>) {
    let known = keys_of(section);
    for (key, mut value) in std::mem::take(table) {
        let name = plain(key.get_ref());
        if !known.contains(&name.as_str()) {
            complaints.push((Some(key.span()), explain(key.get_ref(), section, &known)));
        } else if table.contains_key(name.as_str()) {
            complaints.push((Some(key.span()), format!("`{name}` is given twice; keep one")));
        } else if let Some(message) = beyond_any_limit(section, &name, value.get_ref()) {
            complaints.push((Some(value.span()), message));
        } else {
            if let (Some("command"), "type", DeValue::String(word)) = (section, &*name, value.get_mut()) {
                *word = plain(word).into();
            }
            if section.is_none() {
                normalise_section(&name, &mut value, complaints);
            }
            table.insert(Spanned::new(key.span(), name.into()), value);
        }
    }
}

fn normalise_section(name: &str, value: &mut Spanned<DeValue<'_>>, complaints: &mut Vec<Complaint>) {
    if keys_of(Some(name)).is_empty() {
        return;
    }
    let misshapen =
        (Some(value.span()), format!("write this table as `{}`, with its keys below", header(name)));
    match value.get_mut() {
        DeValue::Table(table) if !is_repeated(name) => normalise_table(table, Some(name), complaints),
        DeValue::Array(items) if is_repeated(name) => {
            for item in items.iter_mut() {
                match item.get_mut() {
                    DeValue::Table(table) => normalise_table(table, Some(name), complaints),
                    _ => complaints.push(misshapen.clone()),
                }
            }
        }
        _ => complaints.push(misshapen),
    }
}

/// A number too wild for its type is told the key's limit, not the type's.
fn beyond_any_limit(section: Option<&str>, key: &str, value: &DeValue<'_>) -> Option<String> {
    let (number, rule) = (value.as_integer()?, &SCHEMA["properties"][section?]["properties"][key]);
    let (low, high) = (rule["minimum"].as_u64()?, rule["maximum"].as_u64()?);
    let is_wild = rule["format"] == "uint32" && u32::from_str_radix(number.as_str(), number.radix()).is_err();
    is_wild.then(|| format!("`{key}` is out of range: the limit is from {low} to {high}"))
}

fn explain(key: &str, section: Option<&str>, known: &[&str]) -> String {
    let here = place(section);
    let sections = keys_of(None).into_iter().map(Some);
    let mut homes: Vec<_> = [None].into_iter().chain(sections).collect();
    homes.retain(|&home| keys_of(home).contains(&plain(key).as_str()));
    // `[[command]]` repeats the keys of `[[fault]]`, but is rarely what a person means.
    if homes.len() > 1 {
        homes.retain(|&home| home != Some("command"));
    }
    homes.sort_by_key(|home| home.is_some_and(is_repeated));
    let homes = homes.into_iter().map(place).collect::<Vec<_>>().join(" or ");
    let cure = match (nearest(key, known), homes.is_empty()) {
        (Some(name), false) => format!("did you mean `{name}`? Otherwise it belongs {homes}"),
        (None, false) => format!("it belongs {homes}"),
        (Some(name), true) => format!("did you mean `{name}`?"),
        (None, true) => format!("the keys here are: {}", known.join(", ")),
    };
    format!("unknown key {} {here}; {cure}", quoted(key))
}

fn place(section: Option<&str>) -> String {
    section.map_or("at the top of the file".into(), |name| format!("under `{}`", header(name)))
}

fn header(name: &str) -> String {
    if is_repeated(name) { format!("[[{name}]]") } else { format!("[{name}]") }
}

fn is_repeated(name: &str) -> bool {
    SCHEMA["properties"][name].get("items").is_some()
}

/// The keys that a table may hold; none if `section` is not a table.
fn keys_of(section: Option<&str>) -> Vec<&'static str> {
    let table: &'static Value = section.map_or(&SCHEMA, |name| &SCHEMA["properties"][name]);
    let table = table.get("items").unwrap_or(table);
    let variants = table["oneOf"].as_array().into_iter().flatten();
    let properties = variants.chain([table]).filter_map(|variant| variant["properties"].as_object());
    let mut keys: Vec<_> = properties.flat_map(|keys| keys.keys().map(String::as_str)).collect();
    keys.sort_unstable();
    keys.dedup();
    keys
}
