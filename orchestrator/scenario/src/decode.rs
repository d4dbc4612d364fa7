//! Reads a file as people save it: UTF-8, UTF-16 or Windows-1252, with any line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::names::printable;
use crate::{Invalid, MAX_FILE_BYTES};

/// The text of a scenario or campaign file, with `\n` for line ends.
pub fn read_text(path: &Path) -> Result<String, Invalid> {
    read_with_note(path).map(|(text, _)| text)
}

/// The text, and a note if its code page had to be guessed.
pub fn read_with_note(path: &Path) -> Result<(String, Option<String>), Invalid> {
    let refuse = |cause: String| Invalid::because(format!("{}: {cause}", printable(&path.to_string_lossy())));
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(format!("cannot read it: {error}")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(refuse("the file is over the limit of 1 MB; is it a scenario?".into()));
    }
    let text = decode(&bytes)
        .ok_or_else(|| refuse("this is not a text file; save the scenario as TOML in UTF-8".into()))?;
    let guessed = Encoding::for_bom(&bytes).is_none() && guess(&bytes) == WINDOWS_1252;
    let note = "the file is not UTF-8 and was read as Windows-1252; if its name or description looks wrong, save it as UTF-8";
    Ok((text, guessed.then(|| note.into())))
}

pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // Tools add a second mark when they convert a file, and DOS editors end one with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// TOML starts with an ASCII character, so a zero in the first two bytes gives UTF-16 away.
fn guess(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
