//! The state machine of one node: it sets its timers, and hands messages and timers to its role.

mod copies;
mod rounds;
mod status;
mod users;

use std::collections::BTreeMap;
use std::sync::Arc;

use borsh::BorshSerialize;

use crate::chain::Chain;
use crate::claim::{Ballot, TxList};
use crate::committee::Member;
use crate::context::Terms;
use crate::crypto::{Hash, Hashed, Secret, Verifier};
use crate::gate::Gate;
use crate::ledger::Transaction;
use crate::phases::{handover, selection};
use crate::reason::Checked;
use crate::referee::Referee;
use crate::schedule::{agreement, configuration};
use crate::statement::Slot;
use crate::timers::{Timer, Timers};
use crate::{
    CommitteeId, Context, DELTA, Disk, Genesis, Message, NodeId, Output, Phase, Reason, Refused, Schedule,
    Tick, Topic, propagation,
};

/// The most of one sender's messages whose refusal is reported in one tick.
const MOST_REFUSALS: usize = 256;

#[derive(Clone, BorshSerialize)]
enum Role {
    Member(Box<Member>),
    Referee(Box<Referee>),
    /// Not registered for this round. It follows the chain, and registers for the next.
    Unseated,
}

/// An honest CycLedger node.
#[derive(Clone)]
pub struct Node {
    context: Context,
    gate: Gate,
    role: Role,
    /// Users' transactions that missed the last block, on their way to the new key members.
    leftovers: Vec<Transaction>,
    copies: copies::Copies,
    /// What users have sent in this period while its round was overdue. They may know of a later one.
    unplaced: Vec<Transaction>,
}

impl Node {
    /// Starts a node, or restarts it from its `disk`.
    pub fn new(genesis: Arc<Genesis>, me: NodeId, secret: Secret, verifier: Verifier, disk: &Disk) -> Node {
        let chain = Chain::load(&genesis, disk);
        let basis = chain.tip().clone();
        let next_shards = if basis.round == 0 { genesis.shards_for(me) } else { BTreeMap::new() };
        let ledgers = handover::load(disk, basis.round);
        let context = Context {
            me,
            now: 0,
            awake_since: 0,
            capacity: usize::MAX,
            schedule: Schedule::new(&genesis.params),
            genesis,
            secret,
            verifier,
            chain,
            basis,
            first_period: 0,
            lists: None,
            terms: Terms::load(disk),
            shards: BTreeMap::new(),
            next_shards,
            ledgers,
            parts: BTreeMap::new(),
            timers: Timers::default(),
            output: Output::default(),
        };
        let mut node = Node {
            context,
            gate: Gate::default(),
            role: Role::Unseated,
            leftovers: Vec::new(),
            copies: copies::load(disk),
            unplaced: Vec::new(),
        };
        node.open_round(disk);
        node
    }

    /// What the node knows, and its key.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// All that it holds of the chain, the ledger and the round's work, in bytes of the wire encoding.
    pub fn stored_bytes(&self) -> usize {
        borsh::object_length(&self.held()).unwrap_or(usize::MAX)
    }

    /// The hash of all that it holds, by which a search knows a state that it has seen.
    pub fn fingerprint(&self) -> Hash {
        Hash::of("node", &self.held())
    }

    fn held(&self) -> impl BorshSerialize {
        let Context { chain, lists, terms, shards, next_shards, parts, .. } = &self.context;
        (chain, lists, terms, shards, next_shards, parts, &self.role, &self.leftovers, &self.copies)
    }

    /// The TXList that the node has voted on in `slot`, and its ballot, while that slot lasts.
    pub fn vote(&self, slot: Slot) -> Option<(&Hashed<TxList>, &Ballot)> {
        match &self.role {
            Role::Member(member) => member.vote(slot),
            _ => None,
        }
    }

    /// The transactions that wait with it as a key member.
    pub fn waiting(&self) -> &[Transaction] {
        match &self.role {
            Role::Member(member) => member.work.pending.waiting(),
            _ => &[],
        }
    }

    /// Limits the transactions that the node judges in one vote.
    pub fn set_capacity(&mut self, capacity: Option<u32>) {
        self.context.capacity = capacity.map_or(usize::MAX, |capacity| capacity as usize);
    }

    /// When the node must run again, even if no message comes.
    pub fn next_timer(&self) -> Option<Tick> {
        self.context.timers.earliest().into_iter().chain(self.gate.next_release()).min()
    }

    /// Handles the messages in order, then users' transactions, then the timers that are due.
    pub fn tick(
        &mut self,
        now: Tick,
        inbox: &[(NodeId, Arc<Message>)],
        transactions: &[Transaction],
    ) -> Output {
        self.wake(now);
        while let Some((from, message)) = self.gate.release(now) {
            let admitted = self.gate.admit_from(now, &self.context, from, &message);
            self.handle(admitted, from, &message, None);
        }
        for ((from, message), place) in inbox.iter().zip(0..) {
            let admitted = self.gate.admit(&self.context, self.seat(), *from, message);
            self.handle(admitted, *from, message, Some(place));
        }
        for (from, message) in self.gate.release_after_new(&self.context) {
            self.handle(Ok(true), from, &message, None);
        }
        self.submit(transactions);
        self.settle();
        while let Some(timer) = self.context.timers.pop_due(now) {
            self.fire(timer);
            self.settle();
        }
        let mut counts: BTreeMap<NodeId, usize> = BTreeMap::new();
        self.context
            .output
            .refused
            .retain(|it| *counts.entry(it.from).and_modify(|count| *count += 1).or_default() < MOST_REFUSALS);
        std::mem::take(&mut self.context.output)
    }

    fn seat(&self) -> Option<CommitteeId> {
        match &self.role {
            Role::Member(member) => Some(member.committee),
            _ => None,
        }
    }

    /// Sets every timer for the rest of this period.
    fn arm(&mut self) {
        let seat = self.seat();
        let context = &mut self.context;
        let schedule = context.schedule;
        context.timers = Timers::default();
        context.set_in_period(Timer::Period, schedule.period());
        // If its clock is ahead, the first request may have gone out while the last period's faults still held.
        if context.may_be_behind() && context.now < context.at(DELTA - 1) {
            context.set_in_period(Timer::CatchUp, DELTA - 1);
        }
        if context.period() < context.first_period {
            return;
        }
        if !self.leftovers.is_empty() {
            context.set_in_period(Timer::Leftovers, configuration::CONFIG);
        }
        if !self.copies.is_empty() && context.block().is_none() {
            context.set(Timer::TakeCopies, context.at(configuration::MEM_LIST).max(context.now));
        }
        if context.roster().key_seat(context.me).is_some() {
            context.set_in_period(Timer::CopyLeftovers, schedule.closing());
        }
        context.set_in_period(Timer::Register, schedule.start(Phase::Selection));
        handover::arm(context, seat);
        match &mut self.role {
            Role::Referee(referee) => referee.arm(context),
            Role::Member(member) => {
                member.arm(context);
                context.set_in_period(Timer::AskBlock, member.asks_at(context, Topic::Block));
            }
            Role::Unseated => {
                context.set_in_period(
                    Timer::AskBlock,
                    schedule.view(Topic::Block, schedule.views()) + agreement::MEMBERS_ASK,
                );
            }
        }
    }

    fn handle(
        &mut self,
        admitted: Result<bool, Reason>,
        from: NodeId,
        message: &Message,
        place: Option<u32>,
    ) {
        if matches!(admitted, Err(Reason::StillDeciding | Reason::TooLate)) {
            self.doubt(message);
        }
        if let Err(reason) = admitted.and_then(|now| if now { self.receive(from, message) } else { Ok(()) }) {
            self.context.output.refused.push(Refused { from, kind: message.kind(), reason, place });
        }
    }

    fn receive(&mut self, from: NodeId, message: &Message) -> Checked {
        let seat = self.seat();
        let context = &mut self.context;
        if let Message::Ask(round, ask) = message {
            propagation::on_ask(context, from, *round, *ask);
        }
        match (message, &mut self.role) {
            (Message::Block(extension), _) => return self.on_block(extension),
            (Message::Leftovers(round, transactions), _) => {
                return self.keep_copy(from, *round, transactions);
            }
            (Message::Shard(committee, shard), _) => {
                return handover::receive(context, seat, *committee, shard);
            }
            (Message::Undecided(_, topic), _) => self.gate.note_undecided(context, from, *topic),
            (Message::Evicted(evicted), role) => match role {
                _ if !context.learn(evicted)? => {}
                Role::Member(member) => member.on_eviction(context, evicted.eviction),
                Role::Referee(referee) => referee.on_eviction(context, evicted.eviction),
                Role::Unseated => {}
            },
            (Message::Lists(_, lists, decision), Role::Member(member)) => {
                return propagation::on_lists(context, member, lists, decision);
            }
            (_, Role::Member(member)) => return member.receive(context, from, message),
            (_, Role::Referee(referee)) => return referee.receive(context, from, message),
            (_, Role::Unseated) => {}
        }
        Ok(())
    }

    fn settle(&mut self) {
        match &mut self.role {
            Role::Member(member) => member.settle(&mut self.context),
            Role::Referee(referee) => {
                referee.settle(&mut self.context);
                self.move_on();
            }
            Role::Unseated => {}
        }
    }

    /// Whom the node gives its registration, and asks for the block.
    fn contacts(&self) -> Vec<NodeId> {
        match &self.role {
            Role::Member(member) => member.contacts(&self.context),
            _ => self.context.roster().referees.clone(),
        }
    }

    fn fire(&mut self, timer: Timer) {
        let seat = self.seat();
        match (timer, &mut self.role) {
            (Timer::CatchUp, _) => propagation::catch_up(&mut self.context),
            (Timer::Leftovers, _) => self.send_leftovers(),
            (Timer::CopyLeftovers, _) => self.send_copy(),
            (Timer::TakeCopies, _) => self.take_copies(),
            (Timer::AskShard { attempt }, _) => handover::ask(&mut self.context, seat, attempt),
            (Timer::Register, _) => {
                let registration =
                    Message::Register(self.context.round(), vec![selection::register(&self.context)]);
                self.context.send(self.contacts(), registration);
            }
            (Timer::AskBlock, _) => {
                let contacts = self.contacts();
                propagation::ask_for_block(&mut self.context, contacts, seat);
            }
            (_, Role::Member(member)) => member.fire(&mut self.context, timer),
            (_, Role::Referee(referee)) => referee.fire(&mut self.context, timer),
            (_, Role::Unseated) => {}
        }
    }
}
