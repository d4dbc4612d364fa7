//! A hostile referee, also one that waits for a stall to heal.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Attack, largest};
use crate::block::{Decision, Eviction};
use crate::claim::{Backing, Certified, Delivery, Proposal, Sifted, Vote};
use crate::crypto::Hashed;
use crate::ledger::Transaction;
use crate::message::{Agreement, Committee, Configuration, Evicted, Extension, Item, Lock, Report};
use crate::phases::{block, intra};
use crate::schedule::agreement::REPORT;
use crate::statement::{Slot, Tag, View};
use crate::tests::network::slot;
use crate::{Event, Hash, Message, MessageKind, NodeId, Reason, Round, Step, Topic};

impl Attack {
    /// With one honest referee frozen from the window of `topic` on, the hostile one keeps these messages to itself.
    /// The period ends without a decision of the honest referees, and the frozen one thaws.
    pub(super) fn stall(&mut self, topic: Topic, kept: &'static [MessageKind]) -> NodeId {
        let hostile = self.turn(self.referee().proposer(0).unwrap());
        let frozen = self.referees().into_iter().rfind(|&referee| referee != hostile).unwrap();
        let (window, period) = (self.schedule.window(topic), self.schedule.period());
        self.until(window);
        self.frozen.push(frozen);
        self.withhold(hostile, move |context, to, it| {
            to != hostile && (context.now >= period || kept.contains(&it.kind()))
        });
        self.until(period);
        self.frozen.clear();
        hostile
    }

    /// From the start of the window of `topic`: a referee reports these items instead of its own, and serves them.
    fn report(&mut self, referee: NodeId, round: Round, topic: Topic, items: &[Item]) -> Report {
        let mut others = self.context(referee).roster().referees.clone();
        others.retain(|&other| other != referee);
        self.report_to(referee, &others, round, topic, items)
    }

    fn report_to(
        &mut self,
        referee: NodeId,
        to: &[NodeId],
        round: Round,
        topic: Topic,
        items: &[Item],
    ) -> Report {
        let bodies: Vec<_> = items.iter().cloned().map(Hashed::new).collect();
        let items = bodies.iter().map(Hashed::hash).collect();
        let signature = self.context(referee).sign(Report::statement(round, topic, &items));
        let report = Report { signature, items };
        self.withhold(referee, move |_, to, it| {
            to != referee && matches!(it, Message::Agreement(_, of, Agreement::Report(_) | Agreement::Pass { .. }) if *of == topic)
        });
        for message in [Agreement::Report(report.clone()), Agreement::Items(bodies)] {
            self.tick();
            self.deliver(referee, to, Message::Agreement(round, topic, message));
        }
        report
    }

    /// A referee proposes other reports on `topic` than it should.
    fn propose_with(
        &mut self,
        proposer: NodeId,
        topic: Topic,
        change: impl Fn(&mut BTreeMap<NodeId, Report>) + 'static,
    ) {
        self.rewrite(proposer, move |context, _, message| match message {
            Message::Agreement(round, of, Agreement::Propose { view, reports: Some(item), .. })
                if *of == topic =>
            {
                let Item::Reports(mut reports) = Item::clone(item) else { return None };
                change(&mut reports);
                let (reports, view) =
                    (Hashed::new(Item::Reports(reports)), View { round: *round, topic, number: *view });
                let value = context.sign_digest(Tag::Propose, view, reports.hash());
                let proposal =
                    Agreement::Propose { view: view.number, value, reports: Some(reports), lock: None };
                Some(Message::Agreement(*round, topic, proposal))
            }
            _ => Some(message.clone()),
        });
    }

    pub(super) fn hidden(&self, topic: Topic) -> Message {
        self.find(|it| {
            matches!(it, Message::Agreement(1, of, Agreement::Decided { .. }) if *of == topic)
                .then(|| it.clone())
        })
    }

    fn views_decided(&self, topic: Topic) -> Vec<u64> {
        let views = self.events.iter().filter_map(|event| match event {
            Event::Agreed { view, .. } if (view.round, view.topic) == (1, topic) => Some(view.number),
            _ => None,
        });
        views.collect()
    }
}

pub(super) const DECISION: &[MessageKind] = &[
    MessageKind::Confirm,
    MessageKind::Certificate,
    MessageKind::Lists,
    MessageKind::Block,
    MessageKind::Shard,
];

#[test]
fn a_proposer_cannot_leave_out_an_honest_referees_report() {
    let mut attack = Attack::new();
    let proposer = attack.turn(attack.referee().proposer(0).unwrap());
    let honest = attack.referees().into_iter().find(|&referee| referee != proposer).unwrap();
    attack.propose_with(proposer, Topic::Block, move |reports| _ = reports.remove(&honest));

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::OmitsReport));
}

#[test]
fn a_report_that_only_the_proposer_did_not_get_costs_it_no_view() {
    let mut attack = Attack::new();
    let proposer = attack.referee().proposer(0).unwrap();
    let hostile = attack.turn(attack.referee().proposer(1).unwrap());
    attack.withhold(hostile, move |_, to, _| to == proposer);

    attack.assert_unharmed(1);
    assert_eq!(attack.views_decided(Topic::Block), [0; 3]);
}

#[test]
fn members_that_get_the_block_before_any_honest_referee_ask_again_for_their_shard() {
    let mut attack = Attack::with(|params| params.parallel_blocks = true);
    let (hostile, member) = (attack.turn(attack.referee().proposer(0).unwrap()), attack.common_members()[0]);
    let referees = attack.referees();
    let last = referees.into_iter().rfind(|&referee| referee != hostile).unwrap();
    attack.withhold(hostile, move |_, to, it| match it {
        Message::Agreement(_, Topic::Block, Agreement::Propose { .. }) => to == last,
        Message::Agreement(_, Topic::Block, Agreement::Confirm { .. } | Agreement::Decided { .. }) => {
            to != hostile
        }
        _ => it.kind() == MessageKind::Shard,
    });
    for node in attack.genesis.header.next.key_members(0) {
        attack.withhold(node, move |_, to, it| {
            to == member && matches!(it, Message::Committee(slot, Committee::Certified(_)) if slot.step == Step::ThirdBlock)
        });
    }
    let late_payment = attack.pay(&[attack.coin(0, 2)], 0, 1);
    let tick = attack.schedule.end_of(Step::SecondBlock);
    attack.until(tick);
    attack.submit(late_payment);
    while attack.block_of(1).is_none() {
        attack.tick();
    }
    let (block, part) = (attack.block().clone(), attack.context(hostile).parts.get(&0).cloned());
    let extension = Extension { links: Vec::new(), header: block.header, decision: block.decision, part };
    attack.deliver(hostile, &[member], Message::Block(Box::new(extension)));
    let handover = attack.schedule.slot(Step::Handover, 0);
    attack.until(handover);

    let requests =
        attack.sent.iter().filter(|(from, it)| *from == member && matches!(**it, Message::Ask(2, _)));
    assert_eq!(requests.count(), 2);
    assert!(attack.context(member).next_shards.contains_key(&0));
}

#[test]
fn an_old_lock_without_its_value_does_not_stall_referees_that_have_healed() {
    let mut attack = Attack::new();
    let hostile = attack.stall(Topic::Lists, &[MessageKind::Echo, MessageKind::Lock, MessageKind::Confirm]);
    let lock: Lock = attack.find(|it| {
        if let Message::Agreement(_, _, Agreement::Lock(it)) = it { Some(it.clone()) } else { None }
    });
    let (tick, referees) =
        (attack.schedule.period() + attack.schedule.window(Topic::Lists) + 1, attack.referees());
    attack.until(tick);
    attack.deliver(hostile, &referees, Message::Agreement(1, Topic::Lists, Agreement::Lock(lock)));

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::LockWithoutBodies));
}

#[test]
fn a_report_with_variants_of_one_item_goes_into_no_proposal() {
    let mut attack = Attack::new();
    let hostile = attack.turn(attack.referee().proposer(1).unwrap());
    let tick = attack.schedule.window(Topic::Lists);
    attack.until(tick);
    let entry = attack.find(|it| {
        if let Message::Configuration(_, Configuration::Config(it)) = it { Some(*it) } else { None }
    });
    let committee = u16::from(!attack.common_members().contains(&entry.node));
    let variants = [vec![], vec![entry]].map(|entries| Item::Entries(committee, entries));
    attack.report(hostile, 1, Topic::Lists, &variants);

    attack.assert_unharmed(1);
    let proposed = attack.find(|it| match it {
        Message::Agreement(_, Topic::Lists, Agreement::Propose { reports, .. }) => reports.clone(),
        _ => None,
    });
    assert!(matches!(&*proposed, Item::Reports(reports) if !reports.contains_key(&hostile)));
    assert!(!attack.has_refused(Reason::NotAskedFor));
}

#[test]
fn captured_referees_leave_behind_no_new_that_would_spoil_the_next_block() {
    let mut attack = Attack::new();
    attack.assert_unharmed(1);
    attack.tick();
    let is_due = |committee| {
        let eviction =
            Eviction { round: 1, committee, term: 0, leader: attack.genesis.header.next.leaders[0] };
        let certificate = attack.signatures(&attack.referees(), eviction.statement());
        block::is_due(attack.referee(), &Evicted { eviction, certificate })
    };

    assert!(is_due(0) && !is_due(9_999));
}

#[test]
fn former_referees_that_have_turned_get_nobody_punished() {
    let mut attack = Attack::new();
    attack.assert_unharmed(1);
    attack.tick();
    let (former, next) = (attack.referees(), attack.block().header.next.clone());
    let eviction =
        Eviction { round: 1, committee: 0, term: 0, leader: attack.genesis.header.next.leaders[0] };
    let new = Evicted { eviction, certificate: attack.signatures(&former, eviction.statement()) };
    let hostile = attack.turn(next.referees[0]);
    let tick = attack.schedule.period() + attack.schedule.window(Topic::Block);
    attack.until(tick);
    attack.report(hostile, 2, Topic::Block, &[Item::Evicted(new)]);
    let end = 2 * attack.schedule.period();
    attack.until(end);

    let header = &attack.block_of(2).unwrap().header;
    assert!(header.reporters.contains(&hostile) && header.evictions.is_empty());
}

impl Attack {
    /// A result that committee 0 has certified, and that rejects all of `transactions`.
    fn result(&self, slot: Slot, transactions: &[Transaction]) -> Arc<Delivery> {
        let (sifted, decision) = (Sifted::default(), vec![Vote::No; transactions.len()]);
        let finding = intra::finding(2, 0, transactions, &sifted, &decision);
        let claim = Proposal::new(finding, Backing::default()).claim;
        let certificate = self.signatures(&self.members(0), Tag::Confirm.on(slot, claim.hash()));
        let certified = Certified { slot, claim, certificate };
        Arc::new(Delivery { certified, transactions: transactions.to_vec(), sifted, decision })
    }
}

/// Over a sixth of a frame.
fn heavy() -> Vec<Transaction> {
    largest(310)
}

#[test]
fn a_referee_gets_no_echo_for_more_redone_results_than_honest_ones_could_pass_on() {
    let mut attack = Attack::with(|params| (params.list_size, params.parallel_blocks) = (50_000, true));
    let proposer = attack.turn(attack.referee().proposer(0).unwrap());
    let (leader, tick) = (attack.turn_key_member(0), attack.schedule.window(Topic::Block));
    attack.withhold(leader, |_, _, it| it.kind() == MessageKind::TxList);
    attack.until(tick);
    let transactions = heavy();
    let redone = Step::COMMITTEE_BLOCKS.map(|step| Item::Result(attack.result(slot(step), &transactions)));
    let report = attack.report(proposer, 1, Topic::Block, &redone);
    attack.propose_with(proposer, Topic::Block, move |reports| _ = reports.insert(proposer, report.clone()));

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::TooLarge));
    assert!(!attack.block().header.reporters.contains(&proposer));
}

#[test]
fn a_captured_committee_that_redoes_a_heavy_result_late_costs_the_referees_nothing() {
    let mut attack = Attack::with(|params| params.list_size = 50_000);
    let (leader, referees) = (attack.turn_key_member(0), attack.referees());
    let (window, period) = (attack.schedule.window(Topic::Block), attack.schedule.period());
    for (term, transactions, tick) in [(1, heavy(), window), (2, Vec::new(), window + REPORT + 1)] {
        attack.until(tick);
        let result = attack.result(Slot { term, ..slot(Step::Intra) }, &transactions);
        attack.deliver(leader, &referees, Message::Result(result));
    }
    attack.until(period);

    assert_eq!(attack.views_decided(Topic::Block), [0; 3]);
    assert_eq!(attack.block().header.reporters.len(), 3);
}

#[test]
fn a_proposer_takes_a_heavy_report_that_is_due_for_a_referee_with_other_results() {
    let mut attack = Attack::with(|params| params.list_size = 50_000);
    let [proposer, hostile] = [0, 1].map(|view| attack.referee().proposer(view).unwrap());
    let (leader, window) = (attack.turn_key_member(0), attack.schedule.window(Topic::Block));
    attack.turn(hostile);
    attack.until(window);
    let [first, second] = [(1, heavy()), (2, Vec::new())]
        .map(|(term, all)| attack.result(Slot { term, ..slot(Step::Intra) }, &all));
    attack.deliver(leader, &[proposer], Message::Result(second));
    let other = attack.referee().proposer(2).unwrap();
    attack.report_to(hostile, &[other], 1, Topic::Block, &[Item::Result(first)]);
    let period = attack.schedule.period();
    attack.until(period);

    assert_eq!(attack.views_decided(Topic::Block), [0; 3]);
}

#[test]
fn a_decision_that_nobody_signed_uses_up_no_patience() {
    let mut attack = Attack::new();
    let tick = attack.schedule.period() + 20;
    attack.frozen = attack.referees().split_off(1);
    attack.until(tick);
    let (referee, decision) = (attack.referees()[0], Decision::default());
    let other = attack.referees()[1];
    let unsigned =
        Agreement::Decided { value: Hash::default(), outcome: Hash::default(), decision, link: None };
    attack.tell(other, referee, Message::Undecided(1, Topic::Lists));

    let refused = attack.tell(other, referee, Message::Agreement(1, Topic::Lists, unsigned)).refused;

    assert_eq!(Vec::from_iter(refused.iter().map(|it| it.reason)), [Reason::BadDecision]);
}

#[test]
fn a_shard_that_only_its_last_members_still_hold_is_fetched_from_them() {
    let mut attack = Attack::new();
    attack.assert_unharmed(1);
    let next = attack.block().header.next.clone();
    for node in [attack.referees(), next.referees.clone(), next.all_key_members()].concat() {
        let mut disk = attack.disks[usize::from(node)].clone();
        disk.remove("ledger");
        attack.nodes[usize::from(node)] = attack.started_from(node, &disk);
    }
    [0, 1]
        .map(|shard| attack.pay(&[attack.coin(shard, 2)], shard, 1))
        .into_iter()
        .for_each(|it| attack.submit(it));

    attack.assert_unharmed(2);
}

#[test]
fn a_referee_that_is_catching_up_reports_no_new_that_came_after_its_round() {
    let mut attack = Attack::new();
    let (window, period) = (attack.schedule.window(Topic::Block), attack.schedule.period());
    let mut calm = Attack::new();
    calm.until(period);
    let (former, late) = (attack.referees(), calm.block().header.next.referees[0]);
    attack.until(window);
    attack.frozen.push(late);
    attack.until(period);
    attack.frozen.clear();
    let eviction =
        Eviction { round: 1, committee: 0, term: 0, leader: attack.genesis.header.next.leaders[0] };
    let new = Evicted { eviction, certificate: attack.signatures(&former, eviction.statement()) };
    attack.deliver(former[0], &[late], Message::Evicted(new.clone()));
    attack.tick();
    assert!(attack.context(late).terms.evicted.contains_key(&eviction));
    let hostile = attack.block().header.next.referees[1];
    attack.until(period + window);
    attack.report(hostile, 2, Topic::Block, &[Item::Evicted(new)]);
    attack.until(2 * period);

    let header = &attack.block_of(2).unwrap().header;
    assert!([late, hostile].iter().all(|it| header.reporters.contains(it)) && header.evictions.is_empty());
}
