//! What a user asked for that did not happen, and fails no check.

use std::collections::BTreeSet;

use cycledger_protocol::NodeId;
use cycledger_scenario::FaultKind;
use cycledger_scenario::command::{Command, Recorded};
use cycledger_scenario::event::Source;
use cycledger_scenario::in_force::Cause;
use cycledger_scenario::summary::Note;

use super::Testnet;
use super::timing::Task;

/// A fault that repeats all day could otherwise fill the memory.
const MAX_NOTES: usize = 100;

fn add(notes: &mut Vec<Note>, id: impl Into<String>, text: String) {
    if notes.len() < MAX_NOTES {
        notes.push(Note { id: id.into(), text });
    } else if notes.len() == MAX_NOTES {
        notes.push(Note { id: "notes".into(), text: format!("there are more than these {MAX_NOTES}") });
    }
}

fn add_for(notes: &mut Vec<Note>, cause: &Cause, text: String) {
    let id = cause.index.map_or("command".into(), |index| format!("fault.{index}"));
    add(notes, id, format!("{}: {text}", cause.fault));
}

impl Testnet {
    /// What has been refused or cut short so far. The summary has these, and what never came to pass.
    pub fn notes(&self) -> &[Note] {
        &self.outcome.notes
    }

    /// Notes a part of a fault that did not happen.
    pub(super) fn note_missed(&mut self, cause: &Cause, text: String) {
        add_for(&mut self.outcome.notes, cause, text);
    }

    pub(super) fn note_refused(&mut self, recorded: &Recorded, why: &str) {
        let (id, text) = (self.id_of(recorded), format!("{} was refused: {why}", describe(recorded)));
        add(&mut self.outcome.notes, id, text);
    }

    /// Notes a fault that starts on fewer nodes than it asks for. One that never hits any has its own report.
    pub(super) fn note_shortfall(&mut self, cause: &Cause, hit: &[NodeId]) {
        let fault = &cause.fault;
        let listed = fault.nodes.as_ref().map(|nodes| nodes.iter().collect::<BTreeSet<_>>().len());
        let asked = listed.or(fault.count.map(|count| count as usize)).unwrap_or(1);
        if hit.len() < asked && fault.kind != FaultKind::Join && (!hit.is_empty() || fault.every.is_some()) {
            let (round, hit) = (self.round(), hit.len());
            self.note_missed(
                cause,
                format!("it hit {hit} of {asked} nodes in round {round}; no more were running and matched"),
            );
        }
    }

    /// All notes, for a run that ends now.
    pub(super) fn last_notes(&self) -> Vec<Note> {
        let mut notes = self.outcome.notes.clone();
        for recorded in &self.script.commands {
            let text =
                format!("{} was never given: the run ended at tick {}", describe(recorded), self.tick());
            add(&mut notes, self.id_of(recorded), text);
        }
        for cause in &self.faults.unfired_commands {
            add_for(&mut notes, cause, "it never took effect".into());
        }
        for task in self.script.timing.tasks() {
            if let Task::Start(node, cause) = task {
                add_for(&mut notes, cause, format!("the run ended before the turn of node {node}"));
            }
        }
        for active in self.faults.all().filter(|active| active.cause.fault.disk.is_some()) {
            add_for(
                &mut notes,
                &active.cause,
                format!("node {} never came back, so its `disk` was not read", active.node),
            );
        }
        let behaviours = self.scenario.adversary.iter().flat_map(|adversary| &adversary.behaviours);
        for kind in behaviours.filter(|&&kind| !self.faults.has_fired(Source::Adversary, kind)) {
            add(
                &mut notes,
                "adversary",
                format!("`{kind}` never took effect: no node of the adversary had its chance"),
            );
        }
        notes
    }

    fn id_of(&self, recorded: &Recorded) -> String {
        let index = self.scenario.commands.iter().position(|written| written == recorded);
        index.map_or("command".into(), |index| format!("command.{index}"))
    }
}

fn describe(Recorded { tick, command }: &Recorded) -> String {
    let what = match command {
        Command::Fault(fault) => fault.to_string(),
        Command::Heal(_) => "heal".into(),
        Command::Pay(_) => "pay".into(),
    };
    format!("the command at tick {tick} ({what})")
}
