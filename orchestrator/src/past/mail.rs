//! Follows every message of a run in `sim` from its sender to its fate.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use cycledger_dashboard::Unanswered;
use cycledger_dashboard::answers::{Blame, Fate, MessageLine, RefusedLine};
use cycledger_protocol::message::Agreement;
use cycledger_protocol::statement::{Scope, View};
use cycledger_protocol::{Message, MessageKind, NodeId, Reason, Refused, Round, Schedule, Tick};

use super::rerun::Step;
use crate::event::{Event, Happening, Source};
use crate::names::quoted;
use crate::scenario::FaultKind;
use crate::testnet::{Active, Intercepted, Mishap, Testnet};

/// The latest of each node's refusals that are kept.
const MOST_REFUSALS: usize = 100;
/// Beyond so many copies, messages are forgotten before a period has passed.
const MOST_COPIES: usize = 4 << 20;

/// Names one copy of a message, as in `412-7-0-9`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MessageId {
    pub tick: Tick,
    pub from: NodeId,
    /// Among all that the sender sent in that tick.
    pub place: u32,
    pub to: NodeId,
}

impl fmt::Display for MessageId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{}-{}-{}", self.tick, self.from, self.place, self.to)
    }
}

impl FromStr for MessageId {
    type Err = Unanswered;

    fn from_str(text: &str) -> Result<Self, Unanswered> {
        let read = || {
            let [tick, from, place, to] = text.trim().split('-').collect::<Vec<_>>().try_into().ok()?;
            let (from, to) = (from.parse().ok()?, to.parse().ok()?);
            Some(Self { tick: tick.parse().ok()?, from, place: place.parse().ok()?, to })
        };
        read().ok_or_else(|| {
            let form = "an id is its tick, sender, place and recipient, such as 412-7-0-9";
            Unanswered::Unknown(format!("there is no message {}; {form}", quoted(text)))
        })
    }
}

/// One message from one node, with a copy for each recipient.
#[derive(Clone)]
pub struct Letter {
    pub round: Round,
    pub tick: Tick,
    pub from: NodeId,
    pub place: u32,
    pub bytes: u32,
    pub message: Arc<Message>,
    pub copies: Vec<Delivery>,
}

/// One recipient's copy.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub to: NodeId,
    pub fate: Fate,
    /// When it arrived, or is due.
    pub at: Tick,
    pub fault: Option<Blame>,
    pub refused: Option<Reason>,
    one_of_several: bool,
}

impl Letter {
    /// Without the body.
    pub fn line(&self, copy: &Delivery) -> MessageLine {
        let Self { round, tick, from, place, bytes, .. } = *self;
        let Delivery { to, fate, at, fault, refused, one_of_several } = *copy;
        MessageLine {
            id: MessageId { tick, from, place, to }.to_string(),
            round,
            tick,
            from,
            to,
            kind: self.message.kind(),
            bytes,
            fate,
            arrived: (fate == Fate::Arrived).then_some(at),
            due: (fate == Fate::InFlight).then_some(at),
            fault,
            refused,
            because: refused.map(Reason::meaning),
            one_of_several,
            body: None,
        }
    }

    /// The slot or view that it belongs to.
    pub fn turn(&self) -> Option<Scope> {
        match *self.message {
            Message::Committee(slot, _) | Message::Commitment(slot, _) | Message::Permit(slot, _) => {
                Some(slot.into())
            }
            Message::Agreement(
                round,
                topic,
                Agreement::Propose { view, .. }
                | Agreement::Echo { view, .. }
                | Agreement::Confirm { view, .. },
            ) => Some(View { round, topic, number: view }.into()),
            _ => None,
        }
    }
}

/// A letter's number since the start of the run, and the place of one of its copies.
type Address = (usize, usize);

/// The messages of about the last period.
#[derive(Clone)]
pub struct Mail {
    schedule: Schedule,
    /// In the order of tick, sender and place.
    letters: VecDeque<Letter>,
    /// How many letters have been forgotten, and how many copies are kept.
    forgotten: usize,
    copies: usize,
    kept_from: Tick,
    /// Nothing from this tick on is forgotten.
    pinned: Option<Tick>,
    /// By recipient.
    in_flight: Vec<Vec<Address>>,
    refusals: BTreeMap<NodeId, VecDeque<RefusedLine>>,
}

impl Mail {
    pub fn new(testnet: &Testnet) -> Self {
        let (letters, in_flight, refusals) = Default::default();
        let schedule = Schedule::new(&testnet.genesis().params);
        Self { schedule, letters, forgotten: 0, copies: 0, kept_from: 0, pinned: None, in_flight, refusals }
    }

    pub fn period(&self) -> Tick {
        self.schedule.period()
    }

    /// How long after its arrival a message may still be refused: signatures wait for a batch, within their slot.
    pub fn horizon(&self) -> Tick {
        self.schedule.slot_length(cycledger_protocol::Step::Intra)
    }

    pub fn kept_from(&self) -> Tick {
        self.kept_from
    }

    pub fn keep_from(&mut self, tick: Option<Tick>) {
        self.pinned = tick;
    }

    /// About its size, without the messages themselves.
    pub fn bytes(&self) -> u64 {
        (self.copies * size_of::<Delivery>() + self.letters.len() * size_of::<Letter>()) as u64
    }

    pub fn during(&self, ticks: &RangeInclusive<Tick>) -> impl DoubleEndedIterator<Item = &Letter> + use<'_> {
        let first = self.letters.partition_point(|letter| letter.tick < *ticks.start());
        self.letters
            .range(first..self.letters.partition_point(|letter| letter.tick <= *ticks.end()).max(first))
    }

    pub fn refused_by(&self, node: NodeId) -> impl Iterator<Item = &RefusedLine> {
        self.refusals.get(&node).into_iter().flatten()
    }

    /// Whether nothing more can happen to the messages of `ticks`.
    pub fn is_settled(&self, ticks: &RangeInclusive<Tick>, now: Tick) -> bool {
        let is_over = |copy: &Delivery| match copy.fate {
            Fate::Arrived => copy.at + self.horizon() < now,
            fate => fate == Fate::Lost,
        };
        now > *ticks.end() && self.during(ticks).rev().flat_map(|letter| &letter.copies).all(is_over)
    }

    /// Takes in what the testnet has just done, in the order in which that happened.
    pub fn note(&mut self, testnet: &mut Testnet, step: &Step) {
        let tick = testnet.tick();
        let (before, after) = step.events.split_at(step.events.partition_point(|event| event.tick <= tick));
        let early = |it: &&Intercepted| it.by.since <= tick;
        if step.ticked {
            testnet.intercepted().filter(early).for_each(|it| self.intercept(it));
            before.iter().for_each(|event| self.note_stop(event));
            self.deliver(testnet);
            self.post(testnet);
            self.forget(tick);
        }
        testnet.intercepted().filter(|it| !early(it)).for_each(|it| self.intercept(it));
        (if step.ticked { after } else { &step.events }).iter().for_each(|event| self.note_stop(event));
    }

    fn in_flight_to(&mut self, node: NodeId) -> &mut Vec<Address> {
        let index = usize::from(node);
        if self.in_flight.len() <= index {
            self.in_flight.resize_with(index + 1, Vec::new);
        }
        &mut self.in_flight[index]
    }

    fn copy_mut(&mut self, (letter, copy): Address) -> &mut Delivery {
        &mut self.letters[letter - self.forgotten].copies[copy]
    }

    fn intercept(&mut self, Intercepted { sent, mishap, by }: &Intercepted) {
        for address in std::mem::take(self.in_flight_to(mishap.to)) {
            let letter = &self.letters[address.0 - self.forgotten];
            let is_it =
                (letter.tick, letter.from, Some(letter.message.kind())) == (*sent, mishap.from, mishap.kind);
            let copy = self.copy_mut(address);
            if is_it {
                copy.fault = Some(blame(by));
                (copy.fate, copy.at) = fate(*sent, mishap.takes);
            }
            if copy.fate == Fate::InFlight {
                self.in_flight_to(mishap.to).push(address);
            }
        }
    }

    /// A node that stops loses what is on its way to it.
    fn note_stop(&mut self, event: &Event) {
        let Some(fault) = stop(event) else { return };
        for address in std::mem::take(self.in_flight_to(fault.node)) {
            let copy = self.copy_mut(address);
            (copy.fate, copy.fault) = (Fate::Lost, Some(fault));
        }
    }

    /// Hands each node that ran what was due, in the order of its inbox, and notes what it refused.
    fn deliver(&mut self, testnet: &Testnet) {
        let seen = testnet.observation();
        let ran = seen.reports.iter().filter(|(node, _)| seen.nodes.clock(*node).reaches(0) <= seen.tick);
        let mut inbox = Vec::new();
        for (node, report) in ran {
            let mut under_way = std::mem::take(self.in_flight_to(*node));
            let (letters, forgotten) = (&self.letters, self.forgotten);
            let is_due =
                |&mut (letter, copy): &mut Address| letters[letter - forgotten].copies[copy].at <= seen.tick;
            inbox.clear();
            inbox.extend(under_way.extract_if(.., is_due));
            inbox.sort_by_key(|(letter, _)| letters[letter - forgotten].from);
            *self.in_flight_to(*node) = under_way;
            for &address in &inbox {
                let copy = self.copy_mut(address);
                // Only a clock that stands still keeps a node from what is due.
                let skew = || Blame { kind: FaultKind::Skew, node: *node, source: Source::Scenario };
                let own = || seen.faults.on(*node).iter().rfind(|it| it.kind() == FaultKind::Skew).map(blame);
                copy.fault = (copy.at < seen.tick).then(|| own().unwrap_or_else(skew)).or(copy.fault);
                (copy.fate, copy.at) = (Fate::Arrived, seen.tick);
            }
            for refused in &report.refused {
                let placed = refused.place.and_then(|place| inbox.get(place as usize));
                let found = placed.map(|&it| (it, false)).or_else(|| self.search(*node, refused, seen.tick));
                self.note_refusal(*node, refused, found, (seen.round, seen.tick));
            }
        }
    }

    /// The message that a check after its arrival must have meant, and whether others would fit as well.
    fn search(&self, node: NodeId, refused: &Refused, now: Tick) -> Option<(Address, bool)> {
        let numbered = self.letters.iter().enumerate().rev();
        let alike = numbered.filter(|(_, it)| it.from == refused.from && it.message.kind() == refused.kind);
        let mut fitting = alike.filter_map(|(number, letter)| {
            let is_open = |copy: &Delivery| {
                (copy.to, copy.fate, copy.refused) == (node, Fate::Arrived, None)
                    && copy.at + self.horizon() >= now
            };
            Some(((number + self.forgotten, letter.copies.iter().position(is_open)?), letter))
        });
        let (address, latest) = fitting.next()?;
        let is_other =
            |other: &Letter| other.turn() == latest.turn() && !Arc::ptr_eq(&other.message, &latest.message);
        Some((address, fitting.any(|(_, other)| is_other(other))))
    }

    fn note_refusal(
        &mut self,
        node: NodeId,
        &Refused { from, kind, reason, .. }: &Refused,
        found: Option<(Address, bool)>,
        (round, tick): (Round, Tick),
    ) {
        let id = found.map(|(address, one_of_several)| {
            let copy = self.copy_mut(address);
            (copy.refused, copy.one_of_several) = (Some(reason), one_of_several);
            let letter = &self.letters[address.0 - self.forgotten];
            MessageId { tick: letter.tick, from, place: letter.place, to: node }.to_string()
        });
        let refusals = self.refusals.entry(node).or_default();
        refusals.push_back(RefusedLine { round, tick, from, kind, reason, because: reason.meaning(), id });
        refusals.drain(..refusals.len().saturating_sub(MOST_REFUSALS));
    }

    fn post(&mut self, testnet: &mut Testnet) {
        let messages = testnet.take_overheard();
        let (seen, takes) = (testnet.observation(), travel_times(testnet));
        let places =
            testnet.traffic().chunk_by(|one, next| one.0 == next.0).flat_map(|own| 0..own.len() as u32);
        for ((&(from, ref sent), message), place) in testnet.traffic().iter().zip(messages).zip(places) {
            let copy = |&to: &NodeId| {
                let takes = takes(from, to, sent.kind);
                let fault = (takes != Some(1)).then(|| cause(testnet, from, to, sent.kind)).flatten();
                let (fate, at) = fate(seen.tick, takes);
                Delivery { to, fate, at, fault, refused: None, one_of_several: false }
            };
            let (number, copies): (_, Vec<_>) =
                (self.forgotten + self.letters.len(), sent.to.iter().map(copy).collect());
            for (index, copy) in copies.iter().enumerate().filter(|(_, copy)| copy.fate == Fate::InFlight) {
                self.in_flight_to(copy.to).push((number, index));
            }
            self.copies += copies.len();
            let (round, tick, bytes) = (seen.round, seen.tick, sent.bytes);
            self.letters.push_back(Letter { round, tick, from, place, bytes, message, copies });
        }
    }

    fn forget(&mut self, now: Tick) {
        while let Some(oldest) = self.letters.front() {
            let age = if self.copies > MOST_COPIES { self.horizon() } else { self.period() + self.horizon() };
            let is_needed =
                oldest.tick + age >= now || self.pinned.is_some_and(|pinned| oldest.tick >= pinned);
            if is_needed || oldest.copies.iter().any(|copy| copy.fate == Fate::InFlight) {
                break;
            }
            (self.kept_from, self.copies) = (oldest.tick + 1, self.copies - oldest.copies.len());
            self.forgotten += 1;
            self.letters.pop_front();
        }
    }
}

/// The ticks that each message of the last tick takes, by sender, recipient and kind; `None` if it is lost.
pub fn travel_times(testnet: &Testnet) -> impl Fn(NodeId, NodeId, MessageKind) -> Option<Tick> {
    let seen = testnet.observation();
    let mishaps: HashMap<_, _> =
        seen.mishaps.iter().map(|&Mishap { from, to, takes, kind, .. }| ((from, to, kind), takes)).collect();
    move |from, to, kind| {
        let mishap = mishaps.get(&(from, to, Some(kind))).or_else(|| mishaps.get(&(from, to, None)));
        mishap.map_or(Some(1), |takes| *takes).filter(|_| seen.nodes.is_running(to))
    }
}

fn fate(sent: Tick, takes: Option<Tick>) -> (Fate, Tick) {
    takes.map_or((Fate::Lost, sent), |ticks| (Fate::InFlight, sent + ticks))
}

fn blame(active: &Active) -> Blame {
    Blame { kind: active.kind(), node: active.node, source: active.cause.source }
}

/// Why a message of the last tick is lost or late. Without a fault on its ends, colluders are holding it up.
fn cause(testnet: &Testnet, from: NodeId, to: NodeId, kind: MessageKind) -> Option<Blame> {
    let seen = testnet.observation();
    if !seen.nodes.is_running(to) {
        let stops = |kind| seen.faults.on(to).iter().find(|active| active.kind() == kind);
        return [FaultKind::Crash, FaultKind::Freeze, FaultKind::Leave]
            .into_iter()
            .find_map(stops)
            .map(blame);
    }
    let colludes = |it: &&Active| it.kind() == FaultKind::Collude || it.cause.source == Source::Adversary;
    let colluder =
        || seen.faults.all().find(colludes).map(|it| Blame { kind: FaultKind::Collude, ..blame(it) });
    testnet.blame(from, to, kind).map(blame).or_else(colluder)
}

/// The fault by which an event stops a node's process.
fn stop(event: &Event) -> Option<Blame> {
    match event.what {
        Happening::Fault {
            node,
            kind: kind @ (FaultKind::Crash | FaultKind::Freeze | FaultKind::Restart),
            source,
        } => Some(Blame { kind, node, source }),
        Happening::Left { node } => Some(Blame { kind: FaultKind::Leave, node, source: Source::Scenario }),
        _ => None,
    }
}
