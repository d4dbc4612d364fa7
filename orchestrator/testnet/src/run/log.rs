//! The numbered event log, on its way to the record and then to the caller.

use anyhow::Result;
use cycledger_node::Report;
use cycledger_protocol::NodeId;
use cycledger_record::{Batch, Recorder};
use cycledger_scenario::event::{Event, Happening, Narrowing};

use super::Testnet;
use super::narrate::Told;

#[derive(Default)]
pub(super) struct Log {
    next_seq: u64,
    pub told: Told,
    /// What nodes have reported of a period that has yet to begin, with its number.
    pub early: Vec<(u64, NodeId, Report)>,
    /// What has not been stored yet.
    pub batch: Batch,
    /// Events that are stored, but that the caller has not been given yet.
    pub unread: Vec<Event>,
    pub recorder: Option<Recorder>,
}

impl Log {
    /// A copy that stores nothing.
    pub fn without_record(&self) -> Log {
        let (told, early, unread) = (self.told.clone(), self.early.clone(), self.unread.clone());
        let batch = Batch { events: self.batch.events.clone(), ..Batch::default() };
        Log { next_seq: self.next_seq, told, early, batch, unread, recorder: None }
    }
}

impl Testnet {
    /// Adds an event to the log.
    pub(super) fn emit(&mut self, what: Happening) {
        self.emit_narrowed(what, Narrowing::default());
    }

    pub(super) fn emit_narrowed(&mut self, what: Happening, narrowing: Narrowing) {
        let event = Event { seq: self.log.next_seq, round: self.round(), tick: self.now, what, narrowing };
        self.log.next_seq += 1;
        self.seats.note(&event.what);
        self.history.note(&event);
        self.script.timing.note(&event, self.calendar.phase());
        self.log.batch.events.push(event);
    }

    /// Stores what is new, and only then hands out its events.
    pub(super) async fn flush(&mut self) -> Result<Vec<Event>> {
        let batch = std::mem::take(&mut self.log.batch);
        if let Some(recorder) = &mut self.log.recorder {
            recorder.store(&batch).await?;
        }
        self.log.unread.extend(batch.events);
        Ok(std::mem::take(&mut self.log.unread))
    }
}
