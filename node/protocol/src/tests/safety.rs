//! The rules that agreement rests on. Each test fails when its rule is taken out.

use std::collections::BTreeSet;

use super::network::{Network, slot};
use crate::claim::{Ballot, Certified, Vote};
use crate::crypto::Hashed;
use crate::message::{Agreement, Committee, Item, Lock, Report};
use crate::schedule::agreement::{CONFIRM_BY, PROPOSE as VIEW_PROPOSE};
use crate::schedule::slot::PROPOSE;
use crate::statement::{Scope, Slot, Tag, View};
use crate::{
    Charge, DELTA, Event, Hash, Message, MessageKind, NodeId, Reason, Signature, Step, Topic, quorum,
};

impl Network {
    fn has_sent(&self, node: NodeId, matches: impl Fn(&Message) -> bool) -> bool {
        self.sent.iter().any(|(from, message)| *from == node && matches(message))
    }
}

fn view(number: u64) -> View {
    View { round: 1, topic: Topic::Lists, number }
}

fn on_lists(message: Agreement) -> Message {
    Message::Agreement(1, Topic::Lists, message)
}

/// A valid value that no honest proposer would come to, from the proposer of `number`.
fn rival_proposal(
    network: &Network,
    number: u64,
    lock: impl FnOnce(Hash) -> Option<Lock>,
) -> (NodeId, Message) {
    let empty = |referee| {
        let signature = network.context(referee).sign(Report::statement(1, Topic::Lists, &BTreeSet::new()));
        (referee, Report { items: BTreeSet::new(), signature })
    };
    let reports = Hashed::new(Item::Reports(network.referees().into_iter().map(empty).collect()));
    let proposer = network.referee().proposer(number).unwrap();
    let value = network.context(proposer).sign_digest(Tag::Propose, view(number), reports.hash());
    (
        proposer,
        on_lists(Agreement::Propose {
            view: number,
            value,
            lock: lock(value.digest),
            reports: Some(reports),
        }),
    )
}

/// The referees have confirmed in the first view, but nobody has got the confirmations. Gives one that does not propose.
fn locked() -> (Network, NodeId) {
    let mut network = Network::new();
    for referee in network.referees() {
        let is_lost =
            |it: &Message| matches!(it, Message::Agreement(_, _, Agreement::Confirm { view: 0, .. }));
        network.rewrites.push((referee, Box::new(move |_, _, it| (!is_lost(it)).then(|| it.clone()))));
    }
    network.until(network.referee().schedule.view(Topic::Lists, 1));
    let referee = network.referee().proposer(2).unwrap();
    (network, referee)
}

fn echoes_rival(
    mut network: Network,
    referee: NodeId,
    lock: impl FnOnce(&Network, Hash) -> Option<Lock>,
) -> bool {
    let (proposer, rival) = rival_proposal(&network, 1, |value| lock(&network, value));
    network.frozen.push(proposer);
    network.until(network.referee().schedule.view(Topic::Lists, 1) + VIEW_PROPOSE + 1);
    let output = network.tell(proposer, referee, rival);
    output.sends.iter().any(|(_, it)| it.kind() == MessageKind::Echo)
}

#[test]
fn a_member_confirms_two_delta_after_its_echo_and_only_without_a_rival() {
    for rival in [false, true] {
        let (mut network, slot) = (Network::new(), slot(Step::Intra));
        let [leader, member, other] = [0, 1, 2].map(|place| network.key_member(0, place).me);
        let confirms = |it: &Message| matches!(it, Message::Committee(_, Committee::Confirm(_)));
        network.until(network.referee().schedule.slot(Step::Intra, 0) + PROPOSE + 1 + 2 * DELTA);
        assert!(!network.has_sent(member, confirms));

        let signed = network.context(leader).sign_digest(Tag::Propose, slot, Hash([9; 32]));
        let echo = Committee::Echo(signed, network.context(other).sign(Tag::Echo.on(slot, signed.digest)));
        network.deliver(other, &[member][..usize::from(rival)], Message::Committee(slot, echo));
        network.tick();
        assert_eq!(network.has_sent(member, confirms), !rival);
    }
}

#[test]
fn a_referee_confirms_two_delta_after_its_echo_and_only_without_a_rival() {
    for rival in [false, true] {
        let mut network = Network::new();
        let (proposer, second) = rival_proposal(&network, 0, |_| None);
        let referee = network.referee().proposer(1).unwrap();
        let confirms = |it: &Message| it.kind() == MessageKind::Confirm;
        network.until(network.referee().schedule.view(Topic::Lists, 0) + VIEW_PROPOSE + 1 + 2 * DELTA);
        assert!(!network.has_sent(referee, confirms));

        network.deliver(proposer, &[referee][..usize::from(rival)], second);
        network.tick();
        assert_eq!(network.has_sent(referee, confirms), !rival);
    }
}

#[test]
fn a_referee_does_not_confirm_when_its_lock_would_come_too_late_for_the_next_view() {
    for (late, confirms) in [(0, true), (1, false)] {
        let mut network = Network::new();
        let [other, referee, third] = [0, 1, 2].map(|view| network.referee().proposer(view).unwrap());
        for sender in [other, third] {
            network
                .rewrites
                .push((sender, Box::new(|_, _, it| (it.kind() != MessageKind::Echo).then(|| it.clone()))));
        }
        network.until(network.referee().schedule.view(Topic::Lists, 0) + CONFIRM_BY + late);
        let echo =
            network.sent.iter().find(|(from, it)| *from == other && it.kind() == MessageKind::Echo).unwrap();

        let output = network.tell(other, referee, Message::clone(&echo.1));
        assert_eq!(output.sends.iter().any(|(_, it)| it.kind() == MessageKind::Confirm), confirms);
    }
}

#[test]
fn a_locked_referee_echoes_another_value_only_for_a_real_lock_that_is_no_older() {
    let lock = |signers: usize, view_signed| {
        move |network: &Network, value| {
            let echoes =
                network.signatures(&network.referees()[..signers], Tag::Echo.on(view(view_signed), value));
            Some(Lock { view: 0, value, echoes })
        }
    };
    let tried = |lock: &dyn Fn(&Network, Hash) -> Option<Lock>| {
        let (network, referee) = locked();
        echoes_rival(network, referee, lock)
    };

    assert!(!tried(&|_, _| None));
    assert!(!tried(&lock(1, 0)));
    assert!(!tried(&lock(2, 1)));
    assert!(!tried(&|network, _| lock(2, 0)(network, Hash([9; 32]))));
    assert!(tried(&lock(2, 0)));
}

#[test]
fn a_lock_outlives_a_restart() {
    for (keeps_disk, echoes) in [(true, false), (false, true)] {
        let (mut network, referee) = locked();
        let disk = if keeps_disk { network.disks[usize::from(referee)].clone() } else { Default::default() };
        network.nodes[usize::from(referee)] = network.started_from(referee, &disk);

        assert_eq!(echoes_rival(network, referee, |_, _| None), echoes);
    }
}

#[test]
fn the_next_view_decides_the_very_value_that_may_have_been_certified_unseen() {
    let (network, _) = locked();
    let first = network.find(|it| {
        if let Message::Agreement(_, _, Agreement::Lock(it)) = it { Some(it.value) } else { None }
    });
    let network = network.before(Step::Intra);

    let decided = network.find(|it| match it {
        Message::Agreement(_, _, Agreement::Decided { value, decision, .. }) => Some((*value, decision.view)),
        _ => None,
    });
    assert_eq!(decided, (first, 1));
    let carries_lock =
        |it: &Message| matches!(it, Message::Agreement(_, _, Agreement::Propose { lock: Some(_), .. }));
    assert!(network.has_sent(network.referee().proposer(1).unwrap(), carries_lock));
}

#[test]
fn a_referee_that_did_not_echo_takes_the_lock_of_one_that_confirmed() {
    let mut network = Network::new();
    let [first, second, referee] = [0, 1, 2].map(|view| network.referee().proposer(view).unwrap());
    for sender in [first, second] {
        let is_lost = move |to, it: &Message| {
            it.kind() == MessageKind::Confirm || (to == referee && it.kind() == MessageKind::Propose)
        };
        network.rewrites.push((sender, Box::new(move |_, to, it| (!is_lost(to, it)).then(|| it.clone()))));
    }
    network.until(network.referee().schedule.view(Topic::Lists, 1));

    assert!(!network.has_sent(referee, |it| it.kind() == MessageKind::Echo));
    assert!(!echoes_rival(network, referee, |_, _| None));
}

#[test]
fn a_silent_proposer_costs_one_view() {
    let mut network = Network::new();
    network.frozen.push(network.referee().proposer(0).unwrap());
    network.until(network.referee().schedule.period());

    let views = network
        .events
        .iter()
        .filter_map(|it| if let Event::Agreed { view, .. } = it { Some(view.number) } else { None });
    assert_eq!(views.collect::<Vec<_>>(), [1; 6]);
}

#[test]
fn one_bad_signature_spoils_a_certificate_and_a_bad_confirmation_does_not_count() {
    let network = Network::new().before(Step::Inter);
    let real = network.certified(slot(Step::Intra));
    let mut spoiled = real.certificate.clone();
    *spoiled.0.values_mut().last().unwrap() = Signature([0; 64]);
    assert_eq!(real.check(network.referee()), Ok(()));
    assert_eq!(
        Certified { certificate: spoiled, ..real.clone() }.check(network.referee()),
        Err(Reason::BadCertificate)
    );

    let (members, statement) = (network.members(0), Tag::Confirm.on(real.slot, real.claim.hash()));
    let mut confirms = crate::Signatures::default();
    for (place, &member) in members[..quorum(members.len())].iter().enumerate() {
        let signer = network.context(if place == 0 { members[1] } else { member });
        confirms.add(member, signer.sign_digest(Tag::Confirm, real.slot, statement.digest));
    }
    assert_eq!(confirms.certificate(network.referee(), statement, members.len()), None);
}

#[test]
fn a_statement_binds_its_kind_chain_place_and_content() {
    let (slot, view, [one, other]) = (slot(Step::Intra), view(0), [Hash([1; 32]), Hash([2; 32])]);
    let scopes: [Scope; 11] = [
        slot.into(),
        Slot { round: 2, ..slot }.into(),
        Slot { committee: 1, ..slot }.into(),
        Slot { step: Step::Inter, ..slot }.into(),
        Slot { term: 1, ..slot }.into(),
        view.into(),
        View { round: 2, ..view }.into(),
        View { topic: Topic::Block, ..view }.into(),
        View { number: 1, ..view }.into(),
        Scope::Round(1),
        Scope::Round(2),
    ];
    let eviction = crate::block::Eviction { round: 1, committee: 0, term: 0, leader: 0 };
    let others = [
        Tag::Echo.on(slot, one),
        Tag::Confirm.on(slot, other),
        Ballot::statement(slot, one, &[Vote::Yes]),
        Ballot::statement(slot, other, &[Vote::Yes]),
        Ballot::statement(slot, one, &[Vote::No]),
        Charge::Silence.statement(slot),
        Charge::BadTally.statement(slot),
        eviction.statement(),
        crate::block::Eviction { term: 1, ..eviction }.statement(),
        crate::block::Eviction { committee: 1, ..eviction }.statement(),
        Report::statement(1, Topic::Lists, &BTreeSet::new()),
        Report::statement(1, Topic::Block, &BTreeSet::new()),
        Report::statement(1, Topic::Lists, &[one].into()),
    ];
    let all: Vec<_> = scopes.iter().map(|&scope| Tag::Confirm.on(scope, one)).chain(others).collect();

    let signed: BTreeSet<_> = all.iter().flat_map(|it| [it.bytes(one), it.bytes(other)]).collect();
    assert_eq!(signed.len(), 2 * all.len());
}
