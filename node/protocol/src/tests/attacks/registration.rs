//! Numbers that no node stands behind.

use super::Attack;
use crate::crypto::Secret;
use crate::message::Registration;
use crate::phases::selection::register;
use crate::statement::{Scope, Tag};
use crate::tests::network::SEED;
use crate::{Disk, Hash, Message, Node, NodeId, Phase, Reason, Verifier};

const NEWCOMER: NodeId = 100;

impl Attack {
    /// The valid registration of a new `number`, with the keys that `owner` derives.
    fn registration(&self, number: NodeId, owner: NodeId) -> Registration {
        self.registration_with(number, Secret::derive(SEED, owner))
    }

    fn registration_with(&self, number: NodeId, secret: Secret) -> Registration {
        register(Node::new(self.genesis.clone(), number, secret, Verifier::private(), &Disk::new()).context())
    }

    fn register(&mut self, from: NodeId, referees: &[NodeId], all: Vec<Registration>) {
        let tick = self.schedule.start(Phase::Selection).max(self.now);
        self.until(tick);
        self.deliver(from, referees, Message::Register(1, all));
    }

    fn newcomers(&mut self) -> Vec<NodeId> {
        self.assert_unharmed(1);
        self.block().header.newcomers.keys().copied().collect()
    }
}

#[test]
fn a_node_registers_no_number_but_its_own() {
    let mut attack = Attack::new();
    let (member, referees) = (attack.turn(attack.common_members()[0]), attack.referees());
    let phantoms = (NEWCOMER..NEWCOMER + 4).map(|number| attack.registration(number, number + 50)).collect();
    attack.register(member, &referees, phantoms);
    let real = attack.registration(NEWCOMER, NEWCOMER);
    attack.register(NEWCOMER, &referees, vec![real.clone()]);

    assert_eq!(attack.newcomers(), [NEWCOMER]);
    assert_eq!(attack.block().header.newcomers.get(&NEWCOMER), real.keys.as_ref());
    assert!(attack.has_refused(Reason::NotFromNewcomer));
}

#[test]
fn a_hostile_referees_report_brings_in_no_newcomer_by_itself() {
    let mut attack = Attack::new();
    let referee = attack.turn(attack.referees()[0]);
    attack.register(NEWCOMER, &[referee], vec![attack.registration(NEWCOMER, NEWCOMER)]);

    assert_eq!(attack.newcomers(), [0; 0]);
}

#[test]
fn one_key_and_one_puzzle_buy_one_seat() {
    let mut attack = Attack::new();
    let (member, referees) = (attack.turn(attack.common_members()[0]), attack.referees());
    for (number, owner) in [(NEWCOMER, member), (NEWCOMER + 1, NEWCOMER), (NEWCOMER + 2, NEWCOMER)] {
        attack.register(number, &referees, vec![attack.registration(number, owner)]);
    }

    assert_eq!(attack.newcomers(), [NEWCOMER + 1]);
    assert!(attack.has_refused(Reason::KeyInUse));
}

#[test]
fn one_sortition_key_puts_no_two_nodes_in_one_committee() {
    let mut attack = Attack::new();
    let (member, referees) = (attack.turn(attack.common_members()[0]), attack.referees());
    for (number, owner) in [(NEWCOMER, member), (NEWCOMER + 1, NEWCOMER), (NEWCOMER + 2, NEWCOMER)] {
        let secret =
            Secret { sortition: Secret::derive(SEED, owner).sortition, ..Secret::derive(SEED, number) };
        attack.register(number, &referees, vec![attack.registration_with(number, secret)]);
    }

    assert_eq!(attack.newcomers(), [NEWCOMER + 1]);
    assert!(attack.has_refused(Reason::KeyInUse));
}

#[test]
fn a_copy_of_a_newcomers_sortition_key_does_not_lock_it_out() {
    let (mut attack, honest) = (Attack::new(), NEWCOMER + 1);
    let (real, mut copy) = (attack.registration(honest, honest), attack.registration(NEWCOMER, NEWCOMER));
    copy.keys.iter_mut().for_each(|keys| keys.sortition = Secret::derive(SEED, honest).sortition.public());
    let statement =
        Tag::Register.on(Scope::Round(1), Hash::of("registration", &(copy.node, copy.keys, copy.nonce)));
    copy.signature = Secret::derive(SEED, NEWCOMER).signing.sign(&statement.bytes(attack.genesis.hash()));
    let referees = attack.referees();
    for ownership in [copy.ownership, real.ownership, None] {
        attack.register(NEWCOMER, &referees, vec![Registration { ownership, ..copy.clone() }]);
    }
    attack.register(honest, &referees, vec![real]);

    assert_eq!(attack.newcomers(), [honest]);
    assert!(attack.has_refused(Reason::BadRegistration));
}
