//! Explains what people type who know other languages better than TOML.
//!
//! Nothing here runs until a file has been refused. The schema says what each key takes, so that a cure is
//! the value that works, and not one that is refused in turn.

mod line;
#[cfg(test)]
mod tests;
mod value;

use serde_json::Value;
use toml::Spanned;
use toml::de::DeValue;

pub(crate) use self::line::explain_line;
use self::value::Wanted;
pub use self::value::{retyped_number, retyped_whole_number};
use crate::names::plain;
use crate::problem::Complaint;

/// A complaint about each value in the file whose type does not suit its key.
pub fn misfits(text: &str, key: &str, value: &Spanned<DeValue<'_>>, rule: &Value) -> Vec<Complaint> {
    misfits_of(text, &format!("`{key}`"), value, rule)
}

fn misfits_of(text: &str, subject: &str, value: &Spanned<DeValue<'_>>, rule: &Value) -> Vec<Complaint> {
    let wanted = Wanted::by(rule);
    match (value.get_ref(), &wanted) {
        (DeValue::Table(table), Wanted::Other) => {
            let ruled = table.iter().filter_map(|(name, inner)| {
                let name = plain(name.get_ref());
                Some(misfits(text, &name, inner, property(rule, &name)?))
            });
            ruled.flatten().collect()
        }
        (DeValue::Array(items), Wanted::List(_) | Wanted::Range | Wanted::Other) => {
            let subject = format!("each place in {subject}");
            let rule = alternatives(rule).into_iter().find_map(|rule| rule.get("items"));
            items
                .iter()
                .zip(rule.iter().cycle())
                .flat_map(|(item, rule)| misfits_of(text, &subject, item, rule))
                .collect()
        }
        (DeValue::Integer(_), Wanted::Whole | Wanted::Number | Wanted::Share)
        | (DeValue::Float(_), Wanted::Number | Wanted::Share)
        | (DeValue::Boolean(_), Wanted::Truth)
        | (DeValue::String(_), Wanted::Text | Wanted::Name(_))
        | (_, Wanted::Other) => Vec::new(),
        _ => vec![(Some(value.span()), wanted.cure(subject, text.get(value.span()).unwrap_or_default()))],
    }
}

/// The forms that a rule allows, `null` aside.
fn alternatives(rule: &Value) -> Vec<&Value> {
    match rule["oneOf"].as_array().or(rule["anyOf"].as_array()) {
        Some(forms) => forms.iter().filter(|form| form["type"] != "null").flat_map(alternatives).collect(),
        None => vec![rule],
    }
}

/// The rule for a key of the table, or of each of the tables, that `rule` describes.
fn property<'a>(rule: &'a Value, key: &str) -> Option<&'a Value> {
    rule["properties"].get(key).or_else(|| {
        alternatives(rule).into_iter().find_map(|form| match form.get("items") {
            Some(items) => property(items, key),
            None => form["properties"].get(key),
        })
    })
}
