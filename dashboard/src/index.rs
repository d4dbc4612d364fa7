//! Where in the log the events lie that still matter in a later round.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use serde::Deserialize;

/// How many rounds of history a snapshot carries.
const WINDOW: usize = 200;
/// The most story events that it carries from them.
const MOST_NOTABLE: usize = 4000;
/// Hundreds of members can report these every round, and no story rests on them.
const ROUTINE_DEVIATIONS: [&str; 4] = ["lie", "lazy", "slow", "collude"];

/// The few fields by which the dashboard files an event.
#[derive(Deserialize)]
pub struct Heading {
    pub seq: u64,
    pub round: u32,
    pub tick: u64,
    #[serde(rename = "type")]
    pub event_type: String,
    pub node: Option<u16>,
    pub kind: Option<String>,
    pub name: Option<String>,
}

impl Heading {
    /// The node whose process this event kills or freezes, if any.
    pub fn stopped_node(&self) -> Option<u16> {
        let stops = matches!(
            (self.event_type.as_str(), self.kind.as_deref()),
            ("fault", Some("crash" | "freeze" | "restart")) | ("left", _)
        );
        self.node.filter(|_| stops)
    }
}

/// What a certificate is for. Two for the same are a fork.
#[derive(Deserialize, PartialEq, Eq, Hash)]
struct Slot {
    committee: u16,
    term: u32,
    step: String,
}

/// The first event of a round.
struct Opening {
    seq: u64,
    tick: u64,
}

/// An event that holds until another ends it.
struct Standing {
    seq: u64,
    until: Option<u64>,
    /// Kept while it holds, since a bounded record may drop it.
    json: Option<String>,
}

pub struct Index {
    openings: Vec<Opening>,
    /// Events that belong to every snapshot whose window holds them.
    milestones: Vec<u64>,
    notable: Vec<u64>,
    standing: Vec<Standing>,
    /// Positions in `standing`, by node and what stands.
    open: HashMap<(Option<u16>, String), usize>,
    /// The first certificate of each slot in this round.
    certified: HashMap<Slot, u64>,
    end: u64,
    /// Later than 0 in the replay of a run that kept only its last rounds.
    pub first_tick: u64,
}

impl Index {
    pub fn new() -> Index {
        Index {
            openings: vec![Opening { seq: 0, tick: 0 }],
            milestones: Vec::new(),
            notable: Vec::new(),
            standing: Vec::new(),
            open: HashMap::new(),
            certified: HashMap::new(),
            end: 0,
            first_tick: 0,
        }
    }

    pub fn file(&mut self, event: &Heading, json: &str) {
        if event.seq > self.end {
            self.first_tick = event.tick;
        }
        self.end = event.seq + 1;
        let kind = event.kind.as_deref().unwrap_or_default();
        match event.event_type.as_str() {
            "round" => {
                self.openings.push(Opening { seq: event.seq, tick: event.tick });
                self.milestones.push(event.seq);
                self.certified.clear();
            }
            "certificate" => self.file_certificate(event, json),
            "block" => self.milestones.push(event.seq),
            "started" | "spawned" => self.begin(event, &event.event_type, json),
            "fault" => self.begin(event, kind, json),
            "left" => self.begin(event, "left", json),
            "healed" => {
                self.end(event, kind);
                if kind == "leave" {
                    self.end(event, "left");
                }
            }
            "violation" | "assumption_broken" => self.file_alarm(event, json),
            "deviation" if ROUTINE_DEVIATIONS.contains(&kind) => {}
            "deviation" | "witness" | "accusation" | "impeachment" | "refusal" | "eviction" | "payment" => {
                self.notable.push(event.seq);
            }
            _ => {}
        }
    }

    /// Only rival certificates matter in later rounds.
    fn file_certificate(&mut self, event: &Heading, json: &str) {
        let Ok(slot) = serde_json::from_str(json) else { return };
        let first = *self.certified.entry(slot).or_insert(event.seq);
        if first != event.seq {
            self.notable.insert(self.notable.partition_point(|seq| *seq < first), first);
            self.notable.push(event.seq);
        }
    }

    /// The first alarm of each name is never forgotten.
    fn file_alarm(&mut self, event: &Heading, json: &str) {
        let name = event.name.clone().unwrap_or_default();
        if self.open.contains_key(&(event.node, name.clone())) {
            self.notable.push(event.seq);
        } else {
            self.begin(event, &name, json);
        }
    }

    fn begin(&mut self, event: &Heading, what: &str, json: &str) {
        self.end(event, what);
        self.open.insert((event.node, what.to_owned()), self.standing.len());
        self.standing.push(Standing { seq: event.seq, until: None, json: Some(json.to_owned()) });
    }

    fn end(&mut self, event: &Heading, what: &str) {
        if let Some(position) = self.open.remove(&(event.node, what.to_owned())) {
            let standing = &mut self.standing[position];
            (standing.until, standing.json) = (Some(event.seq), None);
        }
    }

    /// The events of the round that was under way at `tick`.
    pub fn round_at(&self, tick: u64) -> Range<u64> {
        let next = self.openings.partition_point(|opening| opening.tick <= tick);
        self.openings[next - 1].seq..self.openings.get(next).map_or(self.end, |opening| opening.seq)
    }

    /// The tick at which the round after the one under way at `tick` opened, if it has.
    pub fn next_opening(&self, tick: u64) -> Option<u64> {
        self.openings.get(self.openings.partition_point(|opening| opening.tick <= tick)).map(|next| next.tick)
    }

    /// The events before `start` from which a page can draw what follows it, with their JSON where it is at hand.
    pub fn history_before(&self, start: u64) -> BTreeMap<u64, Option<String>> {
        let earlier = self.openings.partition_point(|opening| opening.seq < start);
        let window = self.openings[earlier.saturating_sub(WINDOW)].seq..start;
        let standing = self
            .standing
            .iter()
            .filter(|standing| standing.until.is_none_or(|until| until >= window.start))
            .flat_map(|standing| {
                [(standing.seq, standing.json.clone()), (standing.until.unwrap_or(start), None)]
            })
            .filter(|(seq, _)| *seq < start);
        let notable = within(&self.notable, &window).iter().rev().take(MOST_NOTABLE);
        within(&self.milestones, &window)
            .iter()
            .chain(notable)
            .map(|seq| (*seq, None))
            .chain(standing)
            .collect()
    }
}

fn within<'a>(sorted: &'a [u64], window: &Range<u64>) -> &'a [u64] {
    let position = |bound: u64| sorted.partition_point(|seq| *seq < bound);
    &sorted[position(window.start)..position(window.end)]
}
