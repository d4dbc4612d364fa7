//! From a value as it was typed to the same value in TOML.

use serde_json::Value;

use super::alternatives;
use crate::names::printable;

/// The longest value that a cure repeats.
const LONGEST: usize = 80;

/// What a key takes.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Wanted {
    Whole,
    Number,
    Share,
    Truth,
    Text,
    /// One of a set of names, such as this one.
    Name(String),
    /// Two whole numbers, the lowest first.
    Range,
    List(Box<Wanted>),
    /// A table, or one of several types.
    Other,
}

impl Wanted {
    pub fn by(rule: &Value) -> Self {
        let mut forms = alternatives(rule).into_iter().map(Self::by_form);
        let first = forms.next().unwrap_or(Self::Other);
        if forms.all(|form| form == first) { first } else { Self::Other }
    }

    fn by_form(form: &Value) -> Self {
        let listed = form["type"].as_array().map_or(std::slice::from_ref(&form["type"]), Vec::as_slice);
        let types: Vec<_> = listed.iter().filter_map(Value::as_str).filter(|name| *name != "null").collect();
        match types[..] {
            ["integer"] => Self::Whole,
            ["number"] if form["maximum"].as_f64() == Some(1.0) => Self::Share,
            ["number"] => Self::Number,
            ["boolean"] => Self::Truth,
            ["string"] => form["enum"][0]
                .as_str()
                .or(form["examples"][0].as_str())
                .map_or(Self::Text, |name| Self::Name(name.into())),
            ["array"] if form["minItems"] == 2 => Self::Range,
            ["array"] => Self::List(Box::new(Self::by(&form["items"]))),
            _ => Self::Other,
        }
    }

    /// For a key that takes several types: the one that `typed` looks like.
    pub fn like(typed: &str) -> Self {
        match Self::Range.retyped(typed) {
            _ if typed.starts_with(char::is_alphabetic) => Self::Text,
            Some(_) if typed.contains("..") || typed.contains('-') => Self::Range,
            _ => Self::Other,
        }
    }

    /// What the `subject`, such as a key in backticks, takes, and how to write `typed` as that.
    pub fn cure(&self, subject: &str, typed: &str) -> String {
        let takes = format!("{} takes {}", printable(subject), self.describe());
        if ["null", "nil", "none", "undefined", "~", "", "inf", "forever", "unlimited"]
            .contains(&&*unquoted(typed).to_lowercase())
        {
            return format!("{takes}; to get its default, leave the key out");
        }
        match self.retyped(typed).filter(|fixed| fixed.len() <= LONGEST) {
            Some(fixed) => format!("{takes}; write {}", printable(&fixed)),
            None if *self == Self::Whole
                && typed.starts_with(|first: char| first.is_ascii_digit())
                && typed.ends_with('s') =>
            {
                format!("{takes}; time is counted in ticks and rounds, never in seconds")
            }
            None => takes,
        }
    }

    fn describe(&self) -> String {
        let phrase = match self {
            Self::Name(example) => return format!("one name in quotes, such as \"{example}\""),
            Self::Range => "a range in square brackets, such as [1, 8]",
            Self::Whole => "a whole number, in digits alone",
            Self::Number => "a number such as 2.5",
            Self::Share => "a share from 0 to 1",
            Self::Truth => "true or false",
            Self::Text => "text in quotes",
            Self::List(_) => "a list in square brackets, with commas",
            Self::Other => "another kind of value",
        };
        phrase.into()
    }

    pub fn retyped(&self, typed: &str) -> Option<String> {
        let bare = unquoted(typed);
        match self {
            Self::List(item) => item.listed(bare).map(|(items, is_range)| {
                format!(
                    "[{}]{}",
                    items.join(", "),
                    if is_range { ", with any values between them that you mean" } else { "" }
                )
            }),
            Self::Range => match &Self::Whole.listed(bare)?.0[..] {
                [only] => Some(format!("[{only}, {only}]")),
                [low, high] => Some(format!("[{low}, {high}]")),
                _ => None,
            },
            _ if typed.starts_with(['[', '(']) => {
                let inner = typed[1..].strip_suffix([']', ')']).filter(|inner| !inner.contains(','))?;
                self.retyped(inner.trim().trim_start_matches(['[', '(']))
            }
            Self::Whole => retyped_whole_number(bare),
            Self::Number => retyped_number(bare),
            // `0,125` has no other reading, but `20` is meant as a percentage.
            Self::Share => number(&bare.replace(',', "."))
                .map(|share| if share > 1.0 && !bare.contains('%') { share / 100.0 } else { share })
                .filter(|share| (0.0..=1.0).contains(share))
                .map(shown),
            Self::Truth => match &*bare.to_lowercase() {
                "true" | "t" | "yes" | "y" | "on" | "enabled" | "1" => Some("true".into()),
                "false" | "f" | "no" | "n" | "off" | "disabled" | "0" => Some("false".into()),
                _ => None,
            },
            Self::Name(_)
                if !bare.starts_with(char::is_alphabetic) || Self::Truth.retyped(bare).is_some() =>
            {
                None
            }
            Self::Text | Self::Name(_) => Some(Value::from(bare).to_string()),
            Self::Other => None,
        }
    }

    /// Several of these from `(1, 2)`, `1..2`, `1-2`, `a b` or a single one, and whether they were a range.
    fn listed(&self, typed: &str) -> Option<(Vec<String>, bool)> {
        let mut inner = typed.trim_matches(['[', ']', '(', ')', '{', '}']).replace(';', ",");
        let is_range = !matches!(self, Self::Text | Self::Name(_)) && !inner.contains(',');
        for dash in ["..=", "...", "..", " to ", "-", "–"].into_iter().filter(|_| is_range) {
            inner = inner.replace(dash, ",");
        }
        let items = inner.split(if inner.contains(',') { ',' } else { ' ' }).map(str::trim);
        let items = items.filter(|item| !item.is_empty()).map(|item| self.retyped(item));
        Some((items.collect::<Option<_>>()?, is_range && inner.contains(',')))
    }
}

fn unquoted(typed: &str) -> &str {
    typed.trim().trim_matches(['"', '\'']).trim()
}

/// A whole number as TOML and the command line take it, from such as `4.0`, `1,000`, `1e3`, `10k` or `3 rounds`.
pub fn retyped_whole_number(typed: &str) -> Option<String> {
    let whole = |text: &str| number(text).filter(|number| number.fract() == 0.0 && number.abs() < 1e15);
    let grouped = typed.contains('.').then(|| ungrouped(&typed.replace('.', ","))).flatten();
    match (whole(typed), grouped) {
        (Some(one), Some(other)) => Some(format!("{} or {other}, whichever you mean", shown(one))),
        (one, other) => one.map(shown).or(other),
    }
}

/// A number as TOML and the command line take it, from such as `20%`, `0,2`, `.2` or `1/5`.
pub fn retyped_number(typed: &str) -> Option<String> {
    number(typed).map(shown)
}

fn number(typed: &str) -> Option<f64> {
    let text: String = typed.trim().to_lowercase().chars().map(ascii).collect();
    if let Some((above, below)) = text.split_once('/') {
        return Some(decimal(above)? / decimal(below)?).filter(|ratio| ratio.is_finite());
    }
    let digits = text.rfind(|character: char| character.is_ascii_digit() || character == '.')? + 1;
    let factor = match text[digits..].trim() {
        "%" | "percent" => 0.01,
        "k" => 1e3,
        "" | "f" | "l" | "u" | "x" | "round" | "rounds" | "tick" | "ticks" | "node" | "nodes" => 1.0,
        _ => return None,
    };
    Some(decimal(&text[..digits])? * factor)
}

fn decimal(text: &str) -> Option<f64> {
    let text = text.trim();
    let plain = ungrouped(text).unwrap_or_else(|| text.replace(',', ".").replace('_', ""));
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}

/// `1000000` from `1,000,000`, `1 000 000` or `1'000'000`.
fn ungrouped(text: &str) -> Option<String> {
    let groups: Vec<_> = text.split([',', ' ', '\'']).collect();
    let is_grouped = groups.len() > 1
        && (1..=3).contains(&groups[0].len())
        && !text.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    Some(groups.concat()).filter(|digits| is_grouped && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Undoes what word processors and other keyboards make of digits and signs.
fn ascii(character: char) -> char {
    match character {
        '−' | '–' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' => ' ',
        '！'..='～' => char::from_u32(u32::from(character) - 0xfee0).unwrap_or(character),
        _ => character,
    }
}

fn shown(number: f64) -> String {
    format!("{number:.6}").trim_end_matches('0').trim_end_matches('.').into()
}
