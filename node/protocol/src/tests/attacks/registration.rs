//! Numbers that no node stands behind.

use super::Attack;
use crate::crypto::Secret;
use crate::message::Registration;
use crate::phases::selection::register;
use crate::tests::network::SEED;
use crate::{Disk, Message, Node, NodeId, Phase, Reason, Verifier};

const NEWCOMER: NodeId = 100;

impl Attack {
    /// The valid registration of a new `number`, with the keys that `owner` derives.
    fn registration(&self, number: NodeId, owner: NodeId) -> Registration {
        let secret = Secret::derive(SEED, owner);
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
