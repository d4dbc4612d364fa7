//! A fault kind as an argument.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, TypedValueParser};

use crate::names::Named;
use crate::scenario::FaultKind;

/// Reads a kind as scenarios do, and lists them all for `--help` and completions.
#[derive(Clone)]
pub struct FaultKinds;

impl TypedValueParser for FaultKinds {
    type Value = FaultKind;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<FaultKind, clap::Error> {
        FaultKind::from_word.parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let value = |kind: &FaultKind| PossibleValue::new(kind.word()).help(kind.row().says);
        Some(Box::new(FaultKind::VALUES.iter().map(value)))
    }
}
