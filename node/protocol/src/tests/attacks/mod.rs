//! Hostile nodes without a script. Each test plays one trick, and honest nodes must fare as if it had not been played.

mod captured;
mod catching_up;
mod clocks;
mod floods;
mod hidden_decisions;
mod late_new;
mod leaders;
mod order;
mod referees;
mod registration;
mod signing_ahead;

use super::network::{Network, SEED, wallet};
use crate::block::Block;
use crate::claim::{Backing, Proposal, Tally};
use crate::crypto::{Hashed, Secret};
use crate::ledger::{Coin, MAX_INPUTS, Payment, Transaction};
use crate::message::{Committee, Extension};
use crate::reputation::ONE;
use crate::seating::crypto_sort;
use crate::statement::{Signed, Slot, Tag};
use crate::{Charge, CommitteeId, Context, Event, Hash, Message, NodeId, Params, Reason, Round, Schedule};

/// A network whose users have made a payment within each shard, and one from each to the other.
struct Attack {
    network: Network,
    schedule: Schedule,
    payments: Vec<Transaction>,
    hostile: Vec<NodeId>,
}

impl std::ops::Deref for Attack {
    type Target = Network;

    fn deref(&self) -> &Network {
        &self.network
    }
}

impl std::ops::DerefMut for Attack {
    fn deref_mut(&mut self) -> &mut Network {
        &mut self.network
    }
}

impl Attack {
    fn new() -> Attack {
        Attack::with(|_| {})
    }

    /// TXLists are short, so that they are easy to fill.
    fn with(change: impl FnOnce(&mut Params)) -> Attack {
        let network = Network::with(|params| {
            params.list_size = 8;
            change(params);
        });
        let schedule = network.referee().schedule;
        let mut attack = Attack { network, schedule, payments: Vec::new(), hostile: Vec::new() };
        for (from, to) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            attack.submit(attack.pay(&[attack.coin(from, to.into())], to, 1));
        }
        attack
    }

    /// A user hands a valid payment to this round's key members.
    fn submit(&mut self, payment: Transaction) {
        let tip = self.nodes.iter().map(|node| node.context().tip()).max_by_key(|tip| tip.round).unwrap();
        for node in tip.next.key_members(payment.home(2).unwrap()) {
            self.submitted.entry(node).or_default().push(payment.clone());
        }
        self.payments.push(payment);
    }

    fn turn(&mut self, node: NodeId) -> NodeId {
        self.hostile.push(node);
        node
    }

    /// Turns the key member of committee 0 that would lead in `term`.
    fn turn_key_member(&mut self, term: usize) -> NodeId {
        self.turn(self.genesis.header.next.key_members(0)[term])
    }

    /// The common members of committee 0.
    fn common_members(&self) -> Vec<NodeId> {
        let is_common = |node: &NodeId| self.genesis.header.next.is_common_member(*node);
        let seated_here = |node: &NodeId| {
            let secret = Secret::derive(SEED, *node);
            crypto_sort(&secret, 1, self.genesis.header.randomness, 2).0 == 0
        };
        self.genesis.header.next.participants.iter().copied().filter(is_common).filter(seated_here).collect()
    }

    /// Each message of `node` becomes what `rewrite` gives for its receiver, or with `None` is withheld.
    fn rewrite(
        &mut self,
        node: NodeId,
        rewrite: impl FnMut(&Context, NodeId, &Message) -> Option<Message> + 'static,
    ) {
        self.rewrites.push((node, Box::new(rewrite)));
    }

    fn withhold(&mut self, node: NodeId, matches: impl Fn(&Context, NodeId, &Message) -> bool + 'static) {
        self.rewrite(node, move |context, to, it| (!matches(context, to, it)).then(|| it.clone()));
    }

    /// Replaces what `node` says in `slot` wherever `forge` gives something else.
    fn forge(
        &mut self,
        node: NodeId,
        slot: Slot,
        forge: impl Fn(&Context, NodeId, &Committee) -> Option<Committee> + 'static,
    ) {
        self.rewrite(node, move |context, to, message| match message {
            Message::Committee(of, it) if *of == slot => Some(
                forge(context, to, it).map_or_else(|| message.clone(), |it| Message::Committee(slot, it)),
            ),
            _ => Some(message.clone()),
        });
    }

    fn block_of(&self, round: Round) -> Option<&Block> {
        self.events.iter().find_map(|event| match event {
            Event::Block(block) if block.header.round == round => Some(block),
            _ => None,
        })
    }

    /// Who has been evicted, in order, and for what.
    fn evictions(&self) -> Vec<(NodeId, Charge)> {
        let all = self.events.iter().filter_map(|event| match event {
            Event::Eviction { eviction, grounds, .. } => Some((eviction.leader, grounds.charge)),
            _ => None,
        });
        let mut all: Vec<_> = all.collect();
        all.dedup();
        all
    }

    fn has_refused(&self, reason: Reason) -> bool {
        self.refused.iter().any(|(node, it)| it.reason == reason && !self.hostile.contains(node))
    }

    /// Runs the present period to its end, which must be that of `round`. Its block must have every payment since the
    /// last such check, and every honest node must have its seat, its full score and its report in the block.
    #[track_caller]
    fn assert_unharmed(&mut self, round: Round) {
        let end = (self.now / self.schedule.period() + 1) * self.schedule.period();
        self.until(end);
        let block = self.block_of(round).expect("the round has a block").clone();
        let before =
            self.block_of(round - 1).map_or(&self.genesis.header, |block| &block.header).next.clone();
        for payment in std::mem::take(&mut self.payments) {
            assert!(block.body.transactions.contains(&payment), "a payment is not committed");
        }
        for node in self.genesis.header.next.participants.iter().filter(|it| !self.hostile.contains(it)) {
            let evicted = self.nodes.iter().flat_map(|it| it.context().terms.evicted.keys());
            assert!(evicted.chain(&block.header.evictions).all(|it| it.leader != *node), "{node} is evicted");
            assert!(block.header.next.participants.contains(node), "{node} has no seat");
            match before.is_referee(*node) {
                true => assert!(block.header.reporters.contains(node), "{node} gets no bonus"),
                false => assert_eq!(block.body.scores[usize::from(*node)], ONE, "the score of {node}"),
            }
        }
    }
}

/// Unsigned transactions on coins of `shard` that never were. They also spend `more`.
fn rubbish(shard: CommitteeId, count: u32, more: &[Coin]) -> Vec<Transaction> {
    let owner = wallet(shard).public();
    let one = |number: u32| {
        let inputs = [&[Coin { id: Hash::of("rubbish", &number), owner, amount: 1 }], more].concat();
        Hashed::new(Payment { inputs, outputs: Vec::new(), signatures: Vec::new() })
    };
    (0..count).map(one).collect()
}

/// The block as a bare header.
fn message_of(Block { header, decision, .. }: Block) -> Message {
    Message::Block(Box::new(Extension { links: Vec::new(), header, decision, part: None }))
}

fn largest(count: u32) -> Vec<Transaction> {
    let coin = rubbish(0, 1, &[])[0].inputs[0];
    rubbish(0, count, &vec![coin; MAX_INPUTS - 1])
}

/// The leader's proposal with the same finding, on a changed tally.
fn with_tally(
    context: &Context,
    slot: Slot,
    proposal: &Signed<Proposal>,
    change: impl FnOnce(&mut Tally),
) -> Committee {
    let mut tally = Tally::clone(&proposal.body.backing.tallies[0]);
    change(&mut tally);
    let proposal = Proposal::new(proposal.body.claim.finding.clone(), Backing::of(Hashed::new(tally)));
    Committee::Propose(context.signed(Tag::Propose, slot, proposal))
}
