//! Words that users type: read whatever their letter case, and suggest the nearest on a typo.

use cycledger_protocol::{Binding, Charge, Phase};
use schemars::{Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de};

/// A closed set of values, each known to users by one name.
pub trait Named: Copy + 'static {
    /// What one of these is called in an error message.
    const WHAT: &'static str;
    /// Every value, in the order of the manual.
    const VALUES: &'static [Self];

    /// The name in scenarios, events and commands.
    fn word(self) -> &'static str;

    /// Reads a name. The error suggests the nearest one, or lists them all.
    fn from_word(text: &str) -> Result<Self, String> {
        let wanted = plain(text);
        let found = Self::VALUES.iter().copied().find(|value| plain(value.word()) == wanted);
        found.ok_or_else(|| unknown(Self::WHAT, text, &Self::words()))
    }

    /// Every name.
    fn words() -> Vec<&'static str> {
        Self::VALUES.iter().map(|value| value.word()).collect()
    }
}

/// The form in which names are compared: trimmed, lower case, words joined by `_`.
pub fn plain(text: &str) -> String {
    text.trim().to_lowercase().replace(['-', ' '], "_")
}

/// The name that `text` was most likely meant to be, if any is close.
pub fn nearest<'a>(text: &str, names: &[&'a str]) -> Option<&'a str> {
    let typed: String = plain(text).chars().take(64).collect();
    let likeness = |name: &str| strsim::jaro_winkler(&typed, &plain(name));
    let best = names.iter().copied().max_by(|left, right| likeness(left).total_cmp(&likeness(right)))?;
    // Jaro-Winkler is hard on short words, so two slips of the finger count as close too.
    let slips = strsim::damerau_levenshtein(&typed, &plain(best));
    (likeness(best) > 0.8 || (slips <= 2 && slips * 2 < best.len())).then_some(best)
}

/// The message for a word that is none of `names`.
pub fn unknown(what: &str, text: &str, names: &[&str]) -> String {
    let typed = quoted(text);
    match nearest(text, names) {
        Some(name) => format!("unknown {what} {typed}; did you mean `{name}`?"),
        None => format!("unknown {what} {typed}; use one of: {}", names.join(", ")),
    }
}

/// A user's word in backticks, cut short and safe to print.
pub fn quoted(text: &str) -> String {
    format!("`{}`", printable(&text.chars().take(60).collect::<String>()))
}

/// "1 block", "2 blocks".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A user's text with control characters spelled out, so that it cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Reads an optional name; for `deserialize_with`.
pub fn optional<'de, D: Deserializer<'de>, T: Named>(source: D) -> Result<Option<T>, D::Error> {
    let text = Option::<String>::deserialize(source)?;
    text.map(|text| T::from_word(&text).map_err(de::Error::custom)).transpose()
}

/// Reads a name that must be there; for `deserialize_with`.
pub fn required<'de, D: Deserializer<'de>, T: Named>(source: D) -> Result<T, D::Error> {
    T::from_word(&String::deserialize(source)?).map_err(de::Error::custom)
}

/// The JSON Schema of a name; for `schema_with`.
pub fn schema<T: Named>(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": "string", "enum": T::words() })
}

/// Declares an enum that is printed, parsed, serialised and described in the schema by its names.
#[macro_export]
macro_rules! named {
    (
        $(#[$meta:meta])*
        pub enum $name:ident is $what:literal {
            $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $crate::names::Named for $name {
            const WHAT: &'static str = $what;
            const VALUES: &'static [Self] = &[$(Self::$variant),+];

            fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad($crate::names::Named::word(*self))
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                $crate::names::Named::from_word(text)
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
                sink.serialize_str($crate::names::Named::word(*self))
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(source)?.parse().map_err(serde::de::Error::custom)
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                $crate::names::schema::<Self>(generator)
            }
        }
    };
}
pub use named;

impl Named for Phase {
    const WHAT: &'static str = "phase";
    const VALUES: &'static [Self] = Phase::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

impl Named for Charge {
    const WHAT: &'static str = "charge";
    const VALUES: &'static [Self] = Charge::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

impl Named for Binding {
    const WHAT: &'static str = "binding";
    const VALUES: &'static [Self] = Binding::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_read_in_any_case_and_a_typo_gets_the_nearest() {
        assert_eq!(Charge::from_word(" Bad_Tally "), Ok(Charge::BadTally));
        assert_eq!(
            Phase::from_word("comitment").unwrap_err(),
            "unknown phase `comitment`; did you mean `commitment`?"
        );
        assert!(Phase::from_word("zzz").unwrap_err().contains("use one of: configuration, commitment"));
    }

    #[test]
    fn escape_codes_in_a_word_are_spelled_out() {
        assert_eq!(quoted("\u{1b}[2Jé"), "`\\u{1b}[2Jé`");
    }
}
