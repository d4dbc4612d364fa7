//! The part of a node that both engines share: the honest machine, inside whatever misbehaviour it was given.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cycledger_protocol::crypto::Secret;
use cycledger_protocol::{Disk, Message, Node, NodeId, Tick, Verifier};

use crate::allowance::Allowance;
use crate::byzantine::{Behaviours, Received};
use crate::observer::{Observed, Observer};
use crate::tamper::{Edit, Seen, Tamperer, is_short};
use crate::twin::Twin;
use crate::{Behaviour, Clock, Conduct, Dispatch, Order, Report, Sent, Setup, Turn, limits};

/// One node, short of its sockets and files.
#[derive(Clone)]
pub struct Host {
    node: Node,
    capacity: Option<u32>,
    behaviours: Behaviours,
    tamperer: Tamperer,
    twin: Option<Box<Twin>>,
    /// Whether anything may come between the honest machine and the network.
    has_conduct: bool,
    allowance: Allowance,
    observer: Observer,
    /// What the node sent itself. It arrives in the next tick, and no fault of a link touches it.
    loopback: Vec<Received>,
    /// As of the last tick, if there was one.
    clock: Option<Clock>,
}

impl Host {
    /// Starts a node, or restarts it from what it wrote to `disk`.
    pub fn start(setup: Setup, disk: &Disk, verifier: Verifier) -> Host {
        let node =
            Node::new(setup.genesis, setup.node, Secret::derive(setup.seed, setup.node), verifier, disk);
        Host {
            node,
            capacity: setup.capacity,
            behaviours: Behaviours::default(),
            tamperer: Tamperer::new(setup.seed),
            twin: None,
            has_conduct: false,
            allowance: Allowance::default(),
            observer: Observer::default(),
            loopback: Vec::new(),
            clock: None,
        }
    }

    /// Runs one tick. The inbox is in the order of its frames.
    pub fn tick(&mut self, mut order: Order, inbox: Vec<(NodeId, Arc<Message>)>) -> Turn {
        let (clock, reading) = (order.clock, order.clock.read(order.tick));
        let mut earlier = Vec::new();
        self.allowance = Allowance::in_new_tick(order.added as usize);
        // A clock that has been set forward passes each deadline on its way, in order.
        let mut due = self.clock.replace(clock).filter(|&old| old != clock).map(|_| clock.floor());
        while let Some(now) = due.filter(|&due| due < reading) {
            let turn = self.run(
                order.tick,
                Order { tick: now, conduct: order.conduct.take(), ..Order::default() },
                Vec::new(),
            );
            due = turn.report.next_timer.map(|next| next.max(now + 1));
            earlier.push(turn);
        }
        let last = self.run(order.tick, Order { tick: reading, ..order }, inbox);
        let mut turn = earlier.into_iter().rfold(last, |later, turn| turn.then(later));
        turn.report.next_timer = turn.report.next_timer.map(|due| clock.reaches(due));
        turn.report.moves.iter_mut().for_each(|(_, leaves)| *leaves = clock.reaches(*leaves));
        turn.report.added = self.allowance.in_round as u32;
        limits::apply(&mut turn);
        turn
    }

    /// The tick of `order`, and the timer in the report, are by the node's own clock.
    fn run(&mut self, true_tick: Tick, mut order: Order, mut inbox: Vec<(NodeId, Arc<Message>)>) -> Turn {
        if let Some(mut conduct) = order.conduct.take() {
            self.has_conduct = conduct != Conduct::default();
            self.tamperer.change(&conduct.moves, &conduct.accomplices);
            self.twin = Twin::change(self.twin.take(), conduct.sides.take(), &self.node, &self.loopback);
            self.behaviours.change(conduct);
        }
        self.node.set_capacity(self.capacity.into_iter().chain(self.behaviours.capacity()).min());
        self.twin.iter_mut().for_each(|twin| twin.divert(&mut inbox));
        let own = self.loopback.len() as u32;
        inbox.splice(..0, self.loopback.drain(..));
        let received = inbox;

        let output = self.node.tick(order.tick, &received, &order.transactions);
        let mut report = Report { events: output.events, refused: output.refused, ..Report::default() };
        // A twin's first machine has only a part of the inbox.
        let in_inbox = |place: u32| place.checked_sub(own).filter(|_| self.twin.is_none());
        report.refused.iter_mut().for_each(|it| it.place = it.place.and_then(in_inbox));
        let dispatch = |(to, message)| Dispatch { to, message: Arc::new(message) };
        let mut dispatches: Vec<Dispatch> = output.sends.into_iter().map(dispatch).collect();
        let intended = self.has_conduct.then(|| dispatches.clone());
        let misconduct = self.behaviours.apply(&self.node, &received, &mut dispatches);
        report.events.extend(misconduct.events);
        (report.deviations, report.audiences) = (misconduct.deviations, misconduct.audiences);
        if let Some(twin) = &mut self.twin {
            let parted = twin.tick(order.tick, &order.transactions, &mut dispatches, &mut report.events);
            report.deviations.extend(parted.then_some(Behaviour::Twin));
        }
        let misbehaved = if self.has_conduct { dispatches.clone() } else { Vec::new() };
        report.moves = self.tamperer.act(&self.node, true_tick, &received, &mut dispatches);
        if let Some(intended) = &intended {
            self.allowance.apply(intended, &mut dispatches);
        }
        // First, since the auditor judges a certificate in the same report by whose keys made it.
        report.observed = intended.iter().flat_map(|it| self.keys_used(true_tick, it, &misbehaved)).collect();
        report.observed.extend(self.observer.watch(self.node.context(), intended.as_deref(), &dispatches));
        report
            .observed
            .extend(std::mem::take(&mut self.tamperer.signers).into_iter().map(Observed::SignedFor));
        self.loop_back(&mut dispatches);

        report.sent = dispatches.iter().map(describe).collect();
        let own_mail = (!self.loopback.is_empty()).then_some(order.tick + 1);
        let hostile = [self.behaviours.next_timer(), self.tamperer.next_timer()];
        let twins = self.twin.as_ref().and_then(|twin| twin.next_timer());
        report.next_timer =
            [own_mail, self.node.next_timer(), twins].into_iter().chain(hostile).flatten().min();
        Turn { writes: output.writes, dispatches, report }
    }

    /// Whose keys have signed for a round after its last block: in an edit, or in what behaviours have made of the outbox.
    /// What leaves would not tell, since a move can hold it back or disguise it.
    fn keys_used(&mut self, tick: Tick, intended: &[Dispatch], misbehaved: &[Dispatch]) -> Vec<Observed> {
        let (context, mut used) = (self.node.context(), std::mem::take(&mut self.tamperer.used));
        let tip = context.tip();
        // A behaviour signs for another round than its own only in short answers.
        let is_early = tip.round == context.round() || tick < context.round_start();
        let mut seen: BTreeSet<_> = intended.iter().map(|it| Arc::as_ptr(&it.message)).collect();
        let made = misbehaved.iter().map(|it| &it.message).filter(|it| seen.insert(Arc::as_ptr(it)));
        for message in made.filter(|it| is_early || is_short(it)) {
            used.extend(self.tamperer.uses_in(&self.node, message));
        }
        let mut signers: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for (signer, statement) in
            used.into_iter().filter(|(_, it)| it.scope.round() > tip.round || it.certifies_block())
        {
            let block = if statement.certifies_block() { statement.digest } else { tip.hash() };
            signers.entry((statement.scope.round(), block)).or_default().insert(signer);
        }
        signers
            .into_iter()
            .map(|((round, block), signers)| Observed::KeysUsed(round, block, signers))
            .collect()
    }

    /// The honest machine.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// What the node has lately heard and been about to send, if it tampers.
    pub fn seen(&self) -> impl Iterator<Item = &Seen> {
        self.tamperer.seen()
    }

    /// What `edits` would make of `message` now, if anything, short of its accomplices' signatures.
    pub fn preview(&self, message: &Message, edits: &[Edit]) -> Option<Message> {
        self.tamperer.preview(&self.node, message, edits)
    }

    /// See [`Node::stored_bytes`].
    pub fn stored_bytes(&self) -> usize {
        self.node.stored_bytes()
    }

    fn loop_back(&mut self, dispatches: &mut Vec<Dispatch>) {
        let me = self.node.context().me();
        for dispatch in dispatches.iter_mut().filter(|dispatch| dispatch.to.contains(&me)) {
            dispatch.to.retain(|&node| node != me);
            self.loopback.push((me, Arc::clone(&dispatch.message)));
        }
        dispatches.retain(|dispatch| !dispatch.to.is_empty());
    }
}

fn describe(dispatch: &Dispatch) -> Sent {
    let bytes = borsh::object_length(&*dispatch.message)
        .ok()
        .and_then(|bytes| bytes.try_into().ok())
        .unwrap_or(u32::MAX);
    Sent { kind: dispatch.message.kind(), to: dispatch.to.clone(), bytes }
}
