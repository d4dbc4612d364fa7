//! Slips on the command line: a file given to the wrong command, or a number in a form that no flag takes.

use std::path::Path;

use clap::error::{ContextKind, ContextValue};
use cycledger_lab::campaign::campaign_key;
use cycledger_record::{FILE_NAME, Record};
use cycledger_scenario::names::printable;
use cycledger_scenario::{self as scenario, Invalid, presets, typing};

use super::output::{self, Style};

/// The key that makes this file or preset a campaign. A pipe can be read only once, so it is taken for a scenario.
pub fn campaign_mark(source: &Path) -> Option<String> {
    let name = source.to_string_lossy();
    let text = match source.is_file() {
        true => scenario::read_text(source).ok(),
        false => presets::text(&name).or_else(|| presets::text(&format!("campaigns/{name}"))),
    };
    campaign_key(&text?)
}

/// Replaces the refusal of something that is no scenario at all with the command that takes it.
pub fn as_a_scenario(source: &Path, refusal: Invalid) -> Invalid {
    let name = printable(&source.to_string_lossy());
    if let Some(key) = campaign_mark(source) {
        let typo = if key == "seeds" { "; for a single run, write `seed`" } else { "" };
        let cause = format!("{name} is a campaign of many runs, since it has `{key}`");
        Invalid::because(format!("{cause}: use `cycledger campaign {name}`{typo}"))
    } else if source.join(FILE_NAME).is_file() || (source.is_file() && source.ends_with(FILE_NAME)) {
        let cure = format!(
            "show it with `cycledger replay {name}`, or run what `cycledger export {name} scenario` prints"
        );
        Invalid::because(format!("{name} is a recorded run, not a scenario; {cure}"))
    } else if source.is_dir() && presets::text(&name).is_none() {
        let cure = format!(
            "name a scenario file or a preset, or run all its files with `cycledger campaign {name}`"
        );
        Invalid::because(format!("{name} is a folder; {cure}"))
    } else {
        refusal
    }
}

/// Adds to the refusal of such as `--share 20%` or `--nodes 1,000` the number that is meant.
pub fn in_a_flag(mut error: clap::Error) -> clap::Error {
    let Some(ContextValue::String(typed)) = error.get(ContextKind::InvalidValue) else { return error };
    let cause = std::error::Error::source(&error);
    let meant = match cause {
        Some(cause) if cause.is::<std::num::ParseIntError>() => typing::retyped_whole_number(typed),
        Some(cause) if cause.is::<std::num::ParseFloatError>() => typing::retyped_number(typed),
        _ => None,
    };
    let tip = match meant.filter(|meant| meant != typed) {
        Some(meant) => format!("write {meant}"),
        None if typed.ends_with('%') => "this flag takes no percentage; see --help".into(),
        None => return error,
    };
    error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    error
}

/// Opens a recorded run, and warns if part of it may be missing. Something else is told the command that takes it.
pub async fn open_run(run: &Path) -> Result<Record, Invalid> {
    let name = printable(&run.to_string_lossy());
    let record = Record::open(run).await.map_err(|refusal| {
        if run.join("campaign.json").is_file() {
            let cure = "see its report.html, or record one of its scenarios with `cycledger run FILE`";
            Invalid::because(format!(
                "{name} holds a campaign's results, which include no recorded run; {cure}"
            ))
        } else if run.is_file()
            && run.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        {
            Invalid::because(format!(
                "{name} is a scenario, not a recorded run; `cycledger run {name}` records one"
            ))
        } else {
            refusal
        }
    })?;
    if let Some(doubt) = record.doubt().await {
        output::notice(Style::Doubtful, "warning", doubt);
    }
    Ok(record)
}
