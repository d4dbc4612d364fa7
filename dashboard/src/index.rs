//! Where in the log the events lie that still matter in a later round.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use cycledger_protocol::{CommitteeId, Step, Term};
use cycledger_scenario::event::Happening;
use cycledger_scenario::{Assumption, FaultKind, Promise, Seat};

use crate::lines::Stamp;

/// How many rounds of history a snapshot carries.
const WINDOW: usize = 200;
/// The most story events that it carries from them.
const MOST_NOTABLE: usize = 4000;

/// What a standing event is about. A later one about the same takes its place.
#[derive(PartialEq, Eq, Hash)]
enum Subject {
    Run,
    Process(u16),
    Left(u16),
    Fault(u16, FaultKind),
    Promise(Promise),
    Assumption(Assumption),
}

/// What a certificate is for. Two for the same are a fork.
type Slot = (CommitteeId, Term, Step);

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
    /// Positions in `standing`.
    open: HashMap<Subject, usize>,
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

    pub fn file(&mut self, Stamp { seq, tick, .. }: Stamp, what: Option<&Happening>, json: &str) {
        if seq > self.end {
            self.first_tick = tick;
        }
        self.end = seq + 1;
        let Some(what) = what else { return };
        match *what {
            Happening::Round { .. } => {
                self.openings.push(Opening { seq, tick });
                self.milestones.push(seq);
                self.certified.clear();
            }
            Happening::Certificate { committee, term, step, .. } => {
                self.file_certificate((committee, term, step), seq)
            }
            Happening::Block(_) => self.milestones.push(seq),
            Happening::Started(_) => self.begin(Subject::Run, seq, json),
            Happening::Spawned { node, .. } => self.begin(Subject::Process(node), seq, json),
            Happening::Fault { node, kind, .. } => self.begin(Subject::Fault(node, kind), seq, json),
            Happening::Left { node } => self.begin(Subject::Left(node), seq, json),
            Happening::Healed { node, kind } => {
                self.end(&Subject::Fault(node, kind), seq);
                if kind == FaultKind::Leave {
                    self.end(&Subject::Left(node), seq);
                }
            }
            Happening::Violation { name, .. } => self.file_alarm(Subject::Promise(name), seq, json),
            Happening::AssumptionBroken { name, .. } => self.file_alarm(Subject::Assumption(name), seq, json),
            // Hundreds of members can report these every round, and no story rests on them.
            Happening::Deviation { kind, .. } if kind.traits().seats.first() == Some(&Seat::Member) => {}
            Happening::Deviation { .. }
            | Happening::Witness { .. }
            | Happening::Accusation { .. }
            | Happening::Impeachment { .. }
            | Happening::Refusal { .. }
            | Happening::Eviction { .. }
            | Happening::Payment { .. } => self.notable.push(seq),
            // These matter only within their round.
            Happening::Phase { .. }
            | Happening::Joined { .. }
            | Happening::Committee { .. }
            | Happening::Tally { .. }
            | Happening::Scores { .. }
            | Happening::CrossShard { .. }
            | Happening::PreQuery { .. }
            | Happening::CommitteeBlock { .. }
            | Happening::Agreed { .. }
            | Happening::Stalled { .. }
            | Happening::Finished { .. } => {}
        }
    }

    /// Only rival certificates matter in later rounds.
    fn file_certificate(&mut self, slot: Slot, seq: u64) {
        let first = *self.certified.entry(slot).or_insert(seq);
        if first != seq {
            self.notable.insert(self.notable.partition_point(|other| *other < first), first);
            self.notable.push(seq);
        }
    }

    /// The first alarm of each name is never forgotten.
    fn file_alarm(&mut self, subject: Subject, seq: u64, json: &str) {
        if self.open.contains_key(&subject) {
            self.notable.push(seq);
        } else {
            self.begin(subject, seq, json);
        }
    }

    fn begin(&mut self, subject: Subject, seq: u64, json: &str) {
        self.end(&subject, seq);
        self.open.insert(subject, self.standing.len());
        self.standing.push(Standing { seq, until: None, json: Some(json.to_owned()) });
    }

    fn end(&mut self, subject: &Subject, seq: u64) {
        if let Some(position) = self.open.remove(subject) {
            let standing = &mut self.standing[position];
            (standing.until, standing.json) = (Some(seq), None);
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
