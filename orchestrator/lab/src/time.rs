//! The `--time` of a campaign or a search.

use std::time::Duration;

/// Reads a length of time such as `90s`, `10m` or `1h30m`, in any letter case.
pub fn parse(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(&text.trim().to_lowercase()).ok();
    time.filter(|time| !time.is_zero())
        .ok_or_else(|| "give a time above zero with its unit, as in 90s, 10m or 1h30m".into())
}
