//! The newest events, kept as the very frames that viewers are sent.

use std::collections::VecDeque;
use std::ops::Range;

use axum::extract::ws::Utf8Bytes;

/// Stored events are dropped from memory beyond this.
const USUAL_BYTES: usize = 8 << 20;
/// Even events that no block has yet forced to disk are dropped beyond this.
const MOST_BYTES: usize = 64 << 20;

/// Consecutive events as one JSON array.
#[derive(Clone)]
pub struct Frame {
    pub text: Utf8Bytes,
    /// The number after the last event's.
    pub end: u64,
}

impl Frame {
    pub fn of(first: u64, events: &[String]) -> Frame {
        Frame { text: json_array(events).into(), end: first + events.len() as u64 }
    }
}

pub fn json_array(items: &[String]) -> String {
    format!("[{}]", items.join(","))
}

struct Batch {
    first: u64,
    frame: Frame,
    spans: Vec<Range<usize>>,
}

impl Batch {
    fn events_from(&self, first: u64) -> impl Iterator<Item = String> {
        let skipped = first.saturating_sub(self.first) as usize;
        self.spans.iter().skip(skipped).map(|span| self.frame.text[span.clone()].to_owned())
    }
}

#[derive(Default)]
pub struct Recent {
    batches: VecDeque<Batch>,
    bytes: usize,
    end: u64,
}

impl Recent {
    /// Adds a batch, and makes room by dropping events numbered below `stored`.
    pub fn push(&mut self, first: u64, events: &[String], stored: u64) {
        if first != self.end {
            *self = Recent::default();
        }
        let mut offset = 0;
        let spans = events.iter().map(|event| {
            let start = offset + 1;
            offset = start + event.len();
            start..offset
        });
        let batch = Batch { first, spans: spans.collect(), frame: Frame::of(first, events) };
        self.bytes += batch.frame.text.len();
        self.end = batch.frame.end;
        self.batches.push_back(batch);
        while self.batches.len() > 1 && self.bytes > self.room(stored) {
            self.bytes -= self.batches.pop_front().map_or(0, |oldest| oldest.frame.text.len());
        }
    }

    fn room(&self, stored: u64) -> usize {
        if self.batches[0].frame.end <= stored { USUAL_BYTES } else { MOST_BYTES }
    }

    /// The numbers of the events held.
    pub fn held(&self) -> Range<u64> {
        self.batches.front().map_or(self.end, |batch| batch.first)..self.end
    }

    fn batches_from(&self, first: u64) -> impl Iterator<Item = &Batch> {
        self.batches.range(self.batches.partition_point(|batch| batch.frame.end <= first)..)
    }

    /// The frame that starts at `first`. Only a viewer that resumes in mid-batch costs a copy.
    pub fn frame(&self, first: u64) -> Option<Frame> {
        let batch = self.batches_from(first).next().filter(|batch| batch.first <= first)?;
        if batch.first == first {
            return Some(batch.frame.clone());
        }
        Some(Frame::of(first, &batch.events_from(first).collect::<Vec<_>>()))
    }

    pub fn read(&self, first: u64, limit: usize) -> Vec<String> {
        self.batches_from(first).flat_map(|batch| batch.events_from(first)).take(limit).collect()
    }
}
