//! An attack that works: shrunk to a plain scenario, told in a sentence, and tried on real processes.

use std::collections::BTreeSet;

use anyhow::Result;
use cycledger_protocol::{Step, Topic};
use cycledger_scenario::summary::Verdict;
use cycledger_scenario::{EngineKind, Fault, Promise, Scenario};
use serde::{Deserialize, Serialize};

use super::shrink::Shrinker;
use super::start::Start;
use super::trial::{Breach, hashed};
use super::workers::block_on;
use super::{Search, sentence};
use crate::campaign::Confirmation;
use crate::campaign::play::play;
use crate::campaign::pool::Pool;

/// The smallest scenario found for one cause.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Find {
    /// Who did what, and which promise broke.
    pub sentence: String,
    /// `None` if a node or the testnet failed instead.
    pub promise: Option<Promise>,
    /// How many tries ran into it.
    pub times: u64,
    /// What real processes made of it.
    pub on_processes: Confirmation,
    /// Where it is saved, from the search's folder.
    pub file: String,
    /// In TOML.
    pub scenario: String,
    /// The auditor's words for it, short of rounds, nodes and steps. One cause may have several.
    pub symptoms: BTreeSet<String>,
    /// Its faults, short of nodes, ticks and steps.
    pub means: BTreeSet<String>,
}

impl Find {
    pub(super) fn make(
        search: &Search,
        start: u64,
        moves: Vec<Fault>,
        breach: Breach,
        pool: &Pool,
    ) -> Result<Find> {
        let (mut scenario, faults, breach, sentence) = block_on(async {
            let start = Start::new(search, start).await?;
            let faults = [start.conspiracy(), moves].concat();
            let mut shrinker = Shrinker { start: &start, pool, faults, breach, trials: 0 };
            shrinker.shrink().await?;
            let Shrinker { faults, breach, .. } = shrinker;
            let sentence = sentence::tell(&start, &faults, &breach);
            Ok((start.with(&faults), faults, breach, sentence))
        })?;
        // It keeps the rounds after the breach only where it takes them to show it.
        let mut short = scenario.clone();
        short.end_after(breach.round.max(faults.iter().map(Fault::start_round).max().unwrap_or(1)));
        if shows(&short, EngineKind::Sim, &breach, pool).confirmed {
            scenario = short;
        }
        let symptom = symptom(&breach);
        let stem = format!(
            "{}-{:06x}",
            breach.promise.map_or("error".into(), |it| it.to_string()),
            hashed(&symptom) >> 40
        );
        (scenario.name, scenario.description) = (stem.clone(), sentence.clone());
        Ok(Find {
            promise: breach.promise,
            times: 1,
            on_processes: shows(&scenario, EngineKind::Processes, &breach, pool),
            file: format!("finds/{stem}.toml"),
            scenario: format!("{}\n{}", sentence::as_comment(&sentence), scenario.to_toml()),
            sentence,
            symptoms: BTreeSet::from([symptom]),
            means: faults.iter().map(means).collect(),
        })
    }

    /// Whether the two have one cause: the auditor says the same of them, or the same faults bring them about.
    pub(super) fn is_like(&self, other: &Find) -> bool {
        !self.symptoms.is_disjoint(&other.symptoms) || self.means == other.means
    }
}

/// Plays the scenario from its start, as a user would.
fn shows(scenario: &Scenario, engine: EngineKind, breach: &Breach, pool: &Pool) -> Confirmation {
    let (confirmed, otherwise) = match play(scenario, engine, pool) {
        None => (false, "the search was stopped first".into()),
        Some(Ok(summary)) => {
            let breaks_it = breach.promise.is_some_and(|promise| summary.violations.contains(&promise));
            (breaks_it && summary.verdict == Verdict::Fail, format!("the verdict is {}", summary.verdict))
        }
        Some(Err(error)) => (breach.promise.is_none(), error),
    };
    let detail = match confirmed {
        true => "confirmed on real processes".into(),
        false => format!("not confirmed on real processes: {otherwise}"),
    };
    Confirmation { confirmed, detail }
}

/// The same for breaches of one sort.
pub(super) fn symptom(breach: &Breach) -> String {
    let is_particular = |word: &&str| {
        word.contains(|letter: char| letter.is_ascii_digit())
            || Step::ALL.iter().any(|step| step.name() == *word)
            || Topic::ALL.iter().any(|topic| topic.name() == *word)
    };
    let words = breach.detail.lines().next().unwrap_or_default().split_whitespace();
    let words = words.map(|word| word.trim_matches(|letter: char| !letter.is_alphanumeric()));
    // "Node 3" and "nodes 3 and 4" are the same story.
    let words = words.filter(|word| !is_particular(word) && !matches!(*word, "" | "and"));
    let words: Vec<&str> = words.map(|word| word.strip_suffix('s').unwrap_or(word)).collect();
    format!("{}: {}", breach.promise.map_or("error".into(), |it| it.to_string()), words.join(" "))
}

fn means(fault: &Fault) -> String {
    let edits = fault.edit.join(", ").replace(|letter: char| letter.is_ascii_digit(), "");
    let kinds = fault.messages.iter().flatten().map(|kind| kind.name());
    let words = [fault.kind.to_string(), kinds.collect::<Vec<_>>().join(", "), edits];
    words.join(" ").trim().into()
}
