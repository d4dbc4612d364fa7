//! Nodes are hostile as round 1 opens, sign for round 2, and are honest again when an accomplice shows that.

use std::cell::RefCell;

use super::Attack;
use crate::block::{Decision, Eviction, Header};
use crate::claim::{Ballot, Tally, Vote};
use crate::crypto::{Digest, Hashed, Secret};
use crate::ledger::Payment;
use crate::message::{Agreement, Committee, Evicted, Witness};
use crate::schedule::slot::BEGIN;
use crate::statement::{Slot, Tag};
use crate::tests::network::{SEED, slot};
use crate::{Charge, Hash, Message, NodeId, Reason, Step, Topic, tally_proposal};

/// A run at the start of round 2, and its nodes as they were in the first tick.
fn second_round() -> (Attack, Attack) {
    let mut attack = Attack::new();
    attack.assert_unharmed(1);
    attack.tick();
    (attack, Attack::new())
}

impl Attack {
    fn second_referees(&self) -> Vec<NodeId> {
        self.block().header.next.referees.clone()
    }

    fn assert_nobody_is_evicted(&mut self) {
        self.submit(self.pay(&[self.coin(0, 2)], 1, 1));
        self.submit(self.pay(&[self.coin(1, 2)], 0, 1));
        self.assert_unharmed(2);
        assert_eq!(self.evictions(), []);
    }
}

#[test]
fn proposals_signed_ahead_prove_nothing_against_a_leader() {
    let (mut attack, before) = second_round();
    let (members, slot) = (
        attack.block().header.next.key_members(0),
        Slot { round: 2, committee: 0, step: Step::Inter, term: 0 },
    );
    let sign =
        |number: u8| before.context(members[0]).sign_digest(Tag::Propose, slot, Hash::of("rival", &number));
    let witness = Witness::Rivals(Tag::Propose, sign(0), sign(1));
    attack.submit(attack.pay(&[attack.coin(0, 3)], 0, 1));
    attack.submit(attack.pay(&[attack.coin(1, 3)], 1, 1));

    let tick = attack.schedule.period() + attack.schedule.slot(Step::Inter, 0) + BEGIN;
    attack.until(tick);
    attack.deliver(members[2], &members, Message::Committee(slot, Committee::Witness(witness)));

    attack.assert_unharmed(2);
    assert!(attack.has_refused(Reason::UnsignedWitness));
}

#[test]
fn new_signed_ahead_evicts_nobody() {
    let (mut attack, before) = second_round();
    let (members, referees) = (attack.block().header.next.key_members(0), attack.second_referees());
    let eviction = Eviction { round: 2, committee: 0, term: 0, leader: members[0] };
    let certificate = before.signatures(&referees, eviction.statement());

    attack.deliver(
        members[2],
        &[members, referees].concat(),
        Message::Evicted(Evicted { eviction, certificate }),
    );

    attack.assert_nobody_is_evicted();
    assert!(attack.has_refused(Reason::BadEviction));
}

#[test]
fn a_block_certified_ahead_is_no_decision_with_its_link_or_without() {
    for has_link in [true, false] {
        let (mut attack, before) = second_round();
        let referees = attack.second_referees();
        let link = Hashed::new(Header { round: 2, ..(*before.genesis.header).clone() }).link();
        let (outcome, mut decision) =
            (link.digest(), Decision { view: attack.schedule.views(), ..Decision::default() });
        decision.certificate = before.signatures(&referees, decision.statement(2, Topic::Block, outcome));
        let decided =
            Agreement::Decided { value: Hash::default(), outcome, decision, link: has_link.then_some(link) };

        let tick = attack.schedule.period() + attack.schedule.window(Topic::Block);
        attack.until(tick);
        attack.deliver(referees[0], &referees, Message::Agreement(2, Topic::Block, decided));
        attack.tick();

        assert!(attack.has_refused(Reason::BrokenChain));
    }
}

#[test]
fn old_ballots_get_no_unsigned_payment_into_a_committee_block_whatever_the_members_capacity() {
    for capacity in [None, Some(0)] {
        let mut attack = Attack::with(|params| params.parallel_blocks = true);
        let (leader, slot) = (attack.turn_key_member(0), slot(Step::FirstBlock));
        let theft = Hashed::new(Payment {
            signatures: Vec::new(),
            ..(*attack.pay(&[attack.coin(0, 2)], 0, 1)).clone()
        });
        attack.deliver(leader, &[leader], Message::Transactions(vec![theft.clone()]));
        attack.nodes.iter_mut().for_each(|node| node.set_capacity(capacity));
        let list = RefCell::new(None);
        attack.forge(leader, slot, move |context, _, message| match message {
            Committee::TxList(signed) => list.replace(Some(signed.body.clone())).and(None),
            Committee::Propose(proposal) => {
                let mut tally = Tally::clone(&proposal.body.backing.tallies[0]);
                tally.decision.fill(Vote::Yes);
                for ballot in &mut tally.ballots {
                    let statement = Ballot::statement(slot, tally.list.digest, &tally.decision);
                    ballot.votes.clone_from(&tally.decision);
                    ballot.signature =
                        Secret::derive(SEED, ballot.voter).signing.sign(&context.signed_bytes(statement));
                }
                let proposal = tally_proposal(context, slot, list.borrow().as_ref()?, tally);
                Some(Committee::Propose(context.signed(Tag::Propose, slot, proposal)))
            }
            _ => None,
        });

        let end = attack.schedule.period();
        attack.until(end);

        assert!(!attack.block().body.transactions.contains(&theft));
        assert!(attack.has_refused(Reason::AcceptsUnsigned));
        let is_echo = |it: &Message| matches!(it, Message::Committee(of, Committee::Echo(..)) if *of == slot);
        assert!(
            !attack.sent.iter().any(|(_, it)| is_echo(it)),
            "not even the leader's honest machine echoes"
        );
        assert_eq!(attack.evictions(), [(leader, Charge::Silence)]);
    }
}
