//! What every part of a node works with: who and when it is, what the chain says, and its outbox.

mod terms;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use self::terms::Terms;
use crate::block::{Decision, Header, Roster};
use crate::chain::Chain;
use crate::crypto::{Hash, Hashed, Secret, Verifier};
use crate::ledger::{Part, Shard};
use crate::message::{Ask, Lists};
use crate::timers::{Timer, Timers};
use crate::{
    CommitteeId, DELTA, Event, Genesis, Message, MessageKind, NodeId, Params, Reason, Refused, Round,
    Schedule, Tick, Write,
};

/// All that one tick leads to. The writes must reach the disk before anything is sent.
#[derive(Clone, Debug, Default)]
pub struct Output {
    pub writes: Vec<Write>,
    /// A node sends to itself as to anyone else, so that a leader is also a plain member.
    pub sends: Vec<(Vec<NodeId>, Message)>,
    pub events: Vec<Event>,
    pub refused: Vec<Refused>,
}

/// A node's view of the present round.
#[derive(Clone)]
pub struct Context {
    pub(crate) me: NodeId,
    pub(crate) now: Tick,
    /// Since when the node has missed nothing. It takes no part in a slot that began earlier.
    pub(crate) awake_since: Tick,
    pub(crate) capacity: usize,
    pub(crate) genesis: Arc<Genesis>,
    pub(crate) schedule: Schedule,
    pub(crate) secret: Secret,
    pub(crate) verifier: Verifier,
    pub(crate) chain: Chain,
    /// The header of the round before, which names this round's roster and state.
    pub(crate) basis: Hashed<Header>,
    pub(crate) first_period: u64,
    pub(crate) lists: Option<(Hashed<Lists>, Decision)>,
    pub(crate) terms: Terms,
    /// The shards held, as the basis has them.
    pub(crate) shards: BTreeMap<CommitteeId, Shard>,
    /// The shards held, as this round's block has them.
    pub(crate) next_shards: BTreeMap<CommitteeId, Shard>,
    /// Those of the blocks that it has confirmed or decided in this round, the latest first.
    pub(crate) ledgers: Vec<BTreeMap<CommitteeId, Shard>>,
    /// The parts held of this round's block.
    pub(crate) parts: BTreeMap<CommitteeId, Arc<Part>>,
    pub(crate) timers: Timers,
    pub(crate) output: Output,
}

impl Context {
    pub fn me(&self) -> NodeId {
        self.me
    }

    pub fn now(&self) -> Tick {
        self.now
    }

    pub fn params(&self) -> &Params {
        &self.genesis.params
    }

    pub fn schedule(&self) -> Schedule {
        self.schedule
    }

    pub fn round(&self) -> Round {
        self.basis.round + 1
    }

    /// The last block that the node has.
    pub fn tip(&self) -> &Hashed<Header> {
        self.chain.tip()
    }

    pub fn roster(&self) -> &Roster {
        &self.basis.next
    }

    /// The agreed list of a committee. It is empty until the referees have decided.
    pub fn members(&self, committee: CommitteeId) -> &[NodeId] {
        let lists = self.lists.as_ref().map(|(lists, _)| &lists.0);
        lists.and_then(|lists| lists.get(usize::from(committee))).map_or(&[], Vec::as_slice)
    }

    /// The committee whose agreed list has this node.
    pub fn committee(&self) -> Option<CommitteeId> {
        self.committees().find(|&committee| self.members(committee).contains(&self.me))
    }

    /// Who leads a committee, as far as this node knows.
    pub fn leader(&self, committee: CommitteeId) -> Option<NodeId> {
        self.roster().leader(committee, self.terms.term(committee))
    }

    pub(crate) fn committees(&self) -> std::ops::Range<CommitteeId> {
        0..self.params().committees
    }

    /// This round's block, once it is known.
    pub(crate) fn block(&self) -> Option<&Hashed<Header>> {
        Some(self.chain.tip()).filter(|tip| tip.round == self.round())
    }

    /// Whether the round's first period is over. It has then stalled, or has ended without this node.
    pub(crate) fn is_overdue(&self) -> bool {
        self.period() > self.first_period
    }

    /// The first tick of the round's first period.
    pub fn round_start(&self) -> Tick {
        self.first_period.saturating_mul(self.schedule.period())
    }

    /// Whether the period that holds `view` has begun.
    pub(crate) fn has_reached(&self, view: u64) -> bool {
        self.schedule.period_of_view(view) <= self.period()
    }

    /// Whether it may have been running when `period` began. A clock that is ahead then reads up to two ticks more.
    pub(crate) fn was_awake_for(&self, period: u64) -> bool {
        self.awake_since.saturating_sub(period.saturating_mul(self.schedule.period())) < DELTA
    }

    /// Whether it was awake as this period began, and only got its round afterwards.
    pub(crate) fn opened_late(&self) -> bool {
        self.terms.opened() > self.at(0) && self.was_awake_for(self.period())
    }

    /// Whether the chain may have gone on without this node. Former referees can also certify the last block anew, in a
    /// later view, which makes the round after it seem to start late.
    pub(crate) fn may_be_behind(&self) -> bool {
        let period = |round| self.chain.view(round).map(|view| self.schedule.period_of_view(view));
        let began =
            self.basis.round.checked_sub(1).and_then(period).map_or(0, |before| before.saturating_add(1));
        self.is_overdue() || period(self.basis.round).is_some_and(|ended| ended > began)
    }

    pub(crate) fn period(&self) -> u64 {
        self.now / self.schedule.period()
    }

    /// The tick at `position` of the present period.
    pub fn at(&self, position: Tick) -> Tick {
        self.period() * self.schedule.period() + position
    }

    /// Sets a timer, unless its tick has passed.
    pub(crate) fn set(&mut self, timer: Timer, tick: Tick) {
        if tick >= self.now {
            self.timers.set(timer, tick);
        }
    }

    pub(crate) fn set_in_period(&mut self, timer: Timer, position: Tick) {
        self.set(timer, self.at(position));
    }

    pub(crate) fn cancel(&mut self, timer: Timer) {
        self.timers.cancel(|other| other == timer);
    }

    pub(crate) fn send(&mut self, to: impl Into<Vec<NodeId>>, message: Message) {
        let to = to.into();
        if !to.is_empty() {
            self.output.sends.push((to, message));
        }
    }

    /// Sends something large that anyone may ask for. All who ask in one tick share one copy, which `is_same` finds.
    pub(crate) fn answer(&mut self, asker: NodeId, message: Message, is_same: impl Fn(&Message) -> bool) {
        match self.output.sends.iter_mut().rfind(|(_, sent)| is_same(sent)) {
            Some((to, _)) if to.contains(&asker) => {}
            Some((to, _)) => to.push(asker),
            None => self.send([asker], message),
        }
    }

    pub(crate) fn send_to_referees(&mut self, message: Message) {
        self.send(self.roster().referees.clone(), message);
    }

    pub(crate) fn ask(&mut self, mut whom: Vec<NodeId>, ask: Ask) {
        whom.sort_unstable();
        whom.dedup();
        whom.retain(|&node| node != self.me);
        self.send(whom, Message::Ask(self.round(), ask));
    }

    /// Of `receivers`, those whom this node serves when `senders` share the work. Whoever is left out by a
    /// faulty sender asks all of them later, which costs far less than everyone sending to everyone.
    pub(crate) fn my_share(&self, senders: &[NodeId], receivers: &[NodeId], offset: usize) -> Vec<NodeId> {
        let turns = senders.iter().cycle().skip(offset);
        receivers.iter().zip(turns).filter(|(_, sender)| **sender == self.me).map(|(node, _)| *node).collect()
    }

    pub(crate) fn report(&mut self, event: Event) {
        self.output.events.push(event);
    }

    /// Reports a message that is found wanting after its handler has taken it.
    pub(crate) fn refuse(&mut self, from: NodeId, kind: MessageKind, reason: Reason) {
        self.output.refused.push(Refused { from, kind, reason, place: None });
    }

    pub(crate) fn write(&mut self, file: &'static str, value: &impl borsh::BorshSerialize) {
        self.output.writes.push(Write { file, append: false, bytes: crate::encode(value) });
    }

    /// The hash of genesis, which every signature covers.
    pub fn chain_id(&self) -> Hash {
        self.genesis.hash()
    }
}
