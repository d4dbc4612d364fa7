//! `cycledger mark`

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use cycledger_lab::exercise::{self, Mark};
use cycledger_scenario::reading::{self, Source};
use futures_util::{StreamExt, stream};
use serde_json::json;

use crate::names::{counted, printable};
use crate::scenario::{self, Invalid, Overrides, Scenario};
use crate::terminal::output::{self, Style};
use crate::terminal::testnet_args;

/// A download from a course's site has a folder for each student, and may have a few more levels.
const DEEPEST: usize = 4;

/// Mark students' answers to an exercise
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cycledger mark exercises/stop-the-chain handed-in/
  cycledger mark my-exercise.toml ada.toml --json

Exits 0 if every answer solves it, and 1 if not.")]
pub struct Args {
    /// The teacher's exercise: a TOML file, or the name of a preset
    exercise: PathBuf,
    /// Scenario files, or folders of them
    #[arg(required = true)]
    answers: Vec<PathBuf>,
    /// Print a JSON object for each answer
    #[arg(long)]
    json: bool,
}

pub async fn mark(args: Args) -> Result<ExitCode> {
    let task = Arc::new(testnet_args::load(&args.exercise, &Overrides::default())?);
    if task.exercise.is_none() {
        let cure = "name the exercise first, and then the answers";
        return Err(
            Invalid::because(format!("{} has no `[exercise]` table; {cure}", shown(&args.exercise))).into()
        );
    }
    let files = answers(&args)?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut marks = stream::iter(&files)
        .map(|file| mark_file(task.clone(), file))
        .buffered(cores)
        .zip(stream::iter(&files));
    let mut solved = 0;
    while let Some((mark, file)) = marks.next().await {
        solved += usize::from(mark.as_ref().is_ok_and(|mark| mark.solved));
        output::line(if args.json { as_json(file, &mark) } else { as_line(file, &mark) })?;
    }
    output::notice(
        Style::Quiet,
        "marked",
        format!("{solved} of {} solved it", counted(files.len() as u64, "answer")),
    );
    Ok(u8::from(solved < files.len()).into())
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// Every file that was named or lies in a folder that was, but for the exercise itself.
fn answers(args: &Args) -> Result<Vec<PathBuf>, Invalid> {
    if let Some(missing) = args.answers.iter().find(|path| !path.exists()) {
        return Err(Invalid::because(format!("{}: no such file or folder", shown(missing))));
    }
    let mut files: Vec<_> = args.answers.iter().flat_map(|path| files_in(path, DEEPEST)).collect();
    if let Ok(exercise) = args.exercise.canonicalize() {
        files.retain(|file| file.canonicalize().ok().as_ref() != Some(&exercise));
    }
    if files.is_empty() {
        return Err(Invalid::because(format!("{} holds no answer to mark", shown(&args.answers[0]))));
    }
    Ok(files)
}

/// What cannot be opened as a folder counts as an answer, so that it gets a line.
fn files_in(path: &Path, depth: usize) -> Vec<PathBuf> {
    let Some(entries) = path.read_dir().ok().filter(|_| depth > 0) else { return vec![path.to_owned()] };
    let is_litter =
        |name: &str| name.starts_with('.') || ["__MACOSX", "Thumbs.db", "desktop.ini"].contains(&name);
    let entries = entries.flatten().filter(|entry| !is_litter(&entry.file_name().to_string_lossy()));
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths.iter().flat_map(|path| files_in(path, depth - 1)).collect()
}

/// An error is why the answer could not be marked. Each is played as a task, so that not even a panic spreads.
async fn mark_file(task: Arc<Scenario>, file: &Path) -> Result<Mark, String> {
    let answer = read(file).map_err(|invalid| {
        let first = invalid.0.first().and_then(|problem| problem.lines().next()).unwrap_or_default();
        first.strip_prefix(&format!("{}:", shown(file))).unwrap_or(first).trim_start().to_owned()
    })?;
    let marked = tokio::spawn(async move { exercise::mark(&task, &answer).await }).await;
    marked.map_err(|panic| panic.to_string())?.map_err(|error| format!("{error:#}"))
}

/// An answer need not be valid by itself: a file with only `[[fault]]` tables will do.
fn read(file: &Path) -> Result<Scenario, Invalid> {
    if !file.is_file() {
        return Err(Invalid::because("this is no file that can be read"));
    }
    let (text, origin) = (scenario::read_text(file)?, file.to_string_lossy());
    let source = Source { origin: &origin, text: &text };
    reading::settings(&source, &mut reading::syntax(&source, &scenario::schema())?)
}

fn verdict(mark: &Result<Mark, String>) -> (&'static str, Style) {
    match mark {
        Ok(Mark { solved: true, .. }) => ("solved", Style::Good),
        Ok(_) => ("unsolved", Style::Doubtful),
        Err(_) => ("broken", Style::Bad),
    }
}

fn as_line(file: &Path, mark: &Result<Mark, String>) -> String {
    let reason = match mark {
        Ok(mark) => {
            let telling = mark.checks.iter().find(|check| !check.passed).or(mark.checks.first());
            let parts = telling.map(|check| &check.text).into_iter().chain(&mark.notes);
            parts.cloned().collect::<Vec<_>>().join("; ")
        }
        Err(why) => why.clone(),
    };
    let (word, style) = verdict(mark);
    format!(
        "{}  {}: {}",
        style.paint(format!("{word:8}"), &std::io::stdout()),
        shown(file),
        printable(&reason)
    )
}

fn as_json(file: &Path, mark: &Result<Mark, String>) -> String {
    let mut line =
        mark.as_ref().map_or_else(|why| json!({ "solved": false, "error": why }), |mark| json!(mark));
    (line["file"], line["verdict"]) = (file.to_string_lossy().into(), verdict(mark).0.into());
    line.to_string()
}
