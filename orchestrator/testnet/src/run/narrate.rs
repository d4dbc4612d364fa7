//! From nodes' reports to the event log. Many nodes report the same fact; the log has it once.

use std::collections::BTreeSet;

use cycledger_node::Report;
use cycledger_protocol::block::Block;
use cycledger_protocol::claim::Vote;
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::event::{Event as Reported, Evidence as Grounds};
use cycledger_protocol::reputation::real;
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{
    Charge, CommitteeId, Hash, NodeId, Reason, Refusal, Round, Term, Tick, Topic, quorum,
};
use cycledger_record::chain;
use cycledger_scenario::FaultKind;
use cycledger_scenario::event::{Eviction, Evidence, Happening};

use super::Testnet;

/// The facts of this round that are in the log.
pub(super) type Told = BTreeSet<Fact>;

/// What makes two reports the same fact.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fact {
    Joined(NodeId),
    Lists,
    Tally(Slot),
    /// With the digest, so that a fork shows as two certificates.
    Certificate(Slot, Hash),
    Scores(Slot),
    CrossShard(CommitteeId, CommitteeId),
    PreQuery(Slot, NodeId),
    CommitteeBlock(Hash),
    Agreed(Topic),
    Witness(CommitteeId, Term, Charge),
    Accusation(Slot, NodeId, Charge),
    Refusal(Slot, NodeId, Charge, Refusal),
    Impeachment(Slot, NodeId, Charge),
    Eviction(CommitteeId, Term),
    Block,
    /// By period.
    Stalled(Tick),
    Deviation(NodeId, FaultKind),
}

impl Testnet {
    pub(super) fn narrate(&mut self, reports: &[(NodeId, Report)]) {
        let refusals = reports.iter().flat_map(|(_, report)| &report.refused);
        let forgers: Vec<NodeId> =
            refusals.filter(|it| it.reason == Reason::BadTally).map(|it| it.from).collect();
        reports.iter().for_each(|(node, report)| self.narrate_one(*node, report, &forgers));
    }

    /// `forgers` have sent a tally that was refused in this tick.
    fn narrate_one(&mut self, node: NodeId, report: &Report, forgers: &[NodeId]) {
        self.note_moves(node, report);
        for kind in report.deviations.iter().map(|&behaviour| FaultKind::from(behaviour)) {
            self.faults.fire(node, kind, self.calendar.phase());
            if self.log.told.insert(Fact::Deviation(node, kind)) {
                self.emit(Happening::Deviation { node, kind });
            }
        }
        for reported in &report.events {
            let (round, fact) = identify(node, reported, self.now / self.calendar.period());
            // A node that has fallen behind tells of rounds that are over.
            if round == self.round() && self.log.told.insert(fact) {
                self.tell(node, reported, forgers);
            }
        }
    }

    fn tell(&mut self, node: NodeId, reported: &Reported, forgers: &[NodeId]) {
        if let Some(what) = retell(node, reported, self.seats.referees.len()) {
            self.emit(what);
        }
        match reported {
            Reported::Lists { members, .. } => {
                self.calendar.note_decision(Topic::Lists);
                for (committee, members) in (0..).zip(members.iter().cloned()) {
                    self.emit(Happening::Committee { committee, members });
                }
            }
            Reported::Tally { slot, transactions, decision, .. } => {
                let leader = self.head.next.leader(slot.committee, slot.term);
                if slot.step.is_at_home() && !leader.is_some_and(|it| forgers.contains(&it)) {
                    self.follow_vote(transactions, decision);
                }
            }
            Reported::Agreed { view, .. } => {
                // A round is over only with the block itself in hand.
                if view.topic != Topic::Block {
                    self.calendar.note_decision(view.topic);
                }
            }
            Reported::CommitteeBlock { block, .. } => self.follow_committee_block(&block.transactions),
            Reported::Block(block) => self.accept(block),
            Reported::Stalled { reason, .. } => {
                if self.calendar.undecided().is_some() {
                    self.note_stall(Some(reason.clone()));
                }
            }
            Reported::Joined { .. }
            | Reported::Certificate { .. }
            | Reported::Scores { .. }
            | Reported::CrossShard { .. }
            | Reported::Advice { .. }
            | Reported::Witness { .. }
            | Reported::Accusation { .. }
            | Reported::Refusal { .. }
            | Reported::Impeachment { .. }
            | Reported::Eviction { .. } => {}
        }
    }

    fn accept(&mut self, block: &Block) {
        self.calendar.note_decision(Topic::Block);
        self.head = block.header.clone();
        self.users.workload.settle(&block.body);
        self.outcome.first_block_seconds = self.outcome.first_block_seconds.or(Some(self.seconds()));
        if self.log.recorder.is_some() {
            self.log.batch.blocks.push(chain::block(block, self.genesis()));
        }
        self.emit(Happening::Block(Box::new(chain::facts(block, self.scenario.network.committees()))));
        self.follow_block(&block.body);
    }
}

/// The round that a report is about.
pub(super) fn round_of(reported: &Reported) -> Round {
    identify(0, reported, 0).0
}

fn identify(node: NodeId, reported: &Reported, period: Tick) -> (Round, Fact) {
    match *reported {
        Reported::Joined { round, .. } => (round, Fact::Joined(node)),
        Reported::Lists { round, .. } => (round, Fact::Lists),
        Reported::Tally { slot, .. } => (slot.round, Fact::Tally(slot)),
        Reported::Certificate { slot, digest, .. } => (slot.round, Fact::Certificate(slot, digest)),
        Reported::Scores { slot, .. } => (slot.round, Fact::Scores(slot)),
        Reported::CrossShard { round, from, to, .. } => (round, Fact::CrossShard(from, to)),
        Reported::Advice { slot, adviser, .. } => (slot.round, Fact::PreQuery(slot, adviser)),
        Reported::CommitteeBlock { ref block, .. } => {
            (block.slot.round, Fact::CommitteeBlock(block.digest()))
        }
        Reported::Agreed { view, .. } => (view.round, Fact::Agreed(view.topic)),
        Reported::Witness { slot, charge, .. } => {
            (slot.round, Fact::Witness(slot.committee, slot.term, charge))
        }
        Reported::Accusation { slot, accuser, charge, .. } => {
            (slot.round, Fact::Accusation(slot, accuser, charge))
        }
        Reported::Refusal { slot, accuser, charge, reason } => {
            (slot.round, Fact::Refusal(slot, accuser, charge, reason))
        }
        Reported::Impeachment { slot, charge, .. } => (slot.round, Fact::Impeachment(slot, node, charge)),
        Reported::Eviction { eviction, .. } => {
            (eviction.round, Fact::Eviction(eviction.committee, eviction.term))
        }
        Reported::Block(ref block) => (block.header.round, Fact::Block),
        Reported::Stalled { round, .. } => (round, Fact::Stalled(period)),
    }
}

/// The event for a report that becomes exactly one.
fn retell(node: NodeId, reported: &Reported, referee_seats: usize) -> Option<Happening> {
    Some(match reported.clone() {
        Reported::Joined { committee, .. } => Happening::Joined { node, committee },
        Reported::Tally { slot: Slot { committee, step, term, .. }, transactions, decision, votes } => {
            let votes = votes.iter().map(|(voter, votes)| (*voter, letters(votes))).collect();
            Happening::Tally {
                committee,
                step,
                term,
                decision: letters(&decision),
                votes,
                transactions: hex(&transactions),
            }
        }
        Reported::Certificate { slot: Slot { committee, step, term, .. }, digest, signers, quorum } => {
            Happening::Certificate {
                committee,
                step,
                term,
                digest: digest.to_string(),
                signers,
                quorum: quorum.into(),
            }
        }
        Reported::Scores { slot, scores } => {
            let scores = scores.into_iter().map(|(member, score)| (member, real(score))).collect();
            Happening::Scores { committee: slot.committee, scores }
        }
        Reported::CrossShard { from, to, transactions, .. } => {
            Happening::CrossShard { from, to, transactions }
        }
        Reported::Agreed { view, signers, .. } => {
            Happening::Agreed { topic: view.topic, view: view.number, signers }
        }
        Reported::Advice { slot, to, adviser, asked, denied } => {
            Happening::PreQuery { committee: slot.committee, to, adviser, asked, denied }
        }
        Reported::CommitteeBlock { block, referees } => Happening::CommitteeBlock {
            committee: block.slot.committee,
            number: block.slot.step.committee_block()? as u8 + 1,
            term: block.slot.term,
            hash: block.digest().to_string(),
            transactions: hex(&block.transactions),
            referees,
        },
        // The steps of Algorithm 6.
        Reported::Witness { slot: Slot { committee, step, term, .. }, leader, charge, digests } => {
            Happening::Witness { committee, term, step, leader, node, charge, digests: hex(&digests) }
        }
        Reported::Accusation {
            slot: Slot { committee, step, term, .. },
            leader,
            accuser,
            charge,
            evidence,
        } => {
            let evidence = match evidence {
                Grounds::Digests(digests) => Evidence { digests: hex(&digests), deadline: None },
                Grounds::Deadline(tick) => Evidence { digests: Vec::new(), deadline: Some(tick) },
                Grounds::Seen => Evidence::default(),
            };
            Happening::Accusation { committee, leader, accuser, charge, term, step, evidence }
        }
        Reported::Refusal { slot, accuser, charge, reason } => {
            Happening::Refusal { committee: slot.committee, term: slot.term, accuser, charge, reason }
        }
        Reported::Impeachment { slot: Slot { committee, term, .. }, leader, charge, votes, size } => {
            let (quorum, size) = (quorum(size.into()) as u32, size.into());
            let carried = votes.len() as u32 >= quorum;
            Happening::Impeachment {
                committee,
                term,
                leader,
                accuser: node,
                charge,
                votes,
                quorum,
                size,
                carried,
            }
        }
        Reported::Eviction { eviction, successor, grounds, referees } => Happening::Eviction(Eviction {
            committee: eviction.committee,
            leader: eviction.leader,
            successor,
            accuser: grounds.accuser,
            charge: grounds.charge,
            term: eviction.term,
            step: grounds.step,
            referees,
            quorum: quorum(referee_seats) as u32,
        }),
        // These need what the testnet knows, and `tell` logs them.
        Reported::Lists { .. } | Reported::Block(_) | Reported::Stalled { .. } => return None,
    })
}

fn letters(votes: &[Vote]) -> String {
    votes.iter().map(|vote| vote.letter()).collect()
}

fn hex(hashes: &[Hash]) -> Vec<String> {
    hashes.iter().map(Hash::to_string).collect()
}
