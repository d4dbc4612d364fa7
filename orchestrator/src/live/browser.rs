//! `--open`

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use crate::terminal::output::{self, Style};

/// Time for a browser to start on a slow laptop.
const FORWARDING_TIME: Duration = Duration::from_secs(60);

/// A page that only this user can read, and that forwards to a link. It is removed when this is dropped.
struct Forwarder(PathBuf);

impl Forwarder {
    fn to(link: &str, folder: &Path) -> io::Result<Self> {
        let path = std::path::absolute(folder.join("presenter.html"))?;
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(&path)?;
        let forwarder = Self(path);
        write!(
            file,
            r#"<!doctype html><meta http-equiv="refresh" content="0; url={link}"><a href="{link}">Dashboard</a>"#
        )?;
        Ok(forwarder)
    }
}

impl Drop for Forwarder {
    fn drop(&mut self) {
        fs::remove_file(&self.0).ok();
    }
}

/// Opens a link that holds a secret. Every user can read a program's arguments, so the browser is given a file
/// in `folder` instead. Sandboxed browsers can read a run's folder where they cannot read `/tmp`.
pub fn open_privately(link: &str, folder: &Path) {
    match Forwarder::to(link, folder) {
        Ok(forwarder) => {
            open(&forwarder.0);
            tokio::spawn(async move {
                tokio::time::sleep(FORWARDING_TIME).await;
                drop(forwarder);
            });
        }
        Err(error) => give_up(&format!("cannot write a page for the browser ({error})")),
    }
}

/// Opens a link or a file.
pub fn open(what: impl AsRef<std::ffi::OsStr>) {
    let opener = if cfg!(target_os = "macos") { "open" } else { "xdg-open" };
    let mut command = tokio::process::Command::new(opener);
    // In a group of its own, the browser outlives a Ctrl-C here.
    command.arg(what).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
    tokio::spawn(async move {
        if !command.status().await.is_ok_and(|status| status.success()) {
            give_up(&format!("{opener} opened no browser"));
        }
    });
}

fn give_up(cause: &str) {
    output::notice(Style::Quiet, "note", format_args!("{cause}; open the link above yourself"));
}
