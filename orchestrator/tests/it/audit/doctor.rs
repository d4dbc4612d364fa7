//! Ways to show an auditor what honest nodes would never do.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use cycledger::audit::Auditor;
use cycledger::engine::EngineKind;
use cycledger::event::Happening;
use cycledger::scenario::{Promise, Scenario};
use cycledger::testnet::{Observation, Testnet};
use cycledger_node::{Observed, Report};
use cycledger_protocol::block::{Block, Body, Header};
use cycledger_protocol::claim::{Backing, Ballot, Claim, Finding, Tally};
use cycledger_protocol::crypto::{Digest, Hashed, Secret};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::statement::{Certificate, Statement, Tag};
use cycledger_protocol::{Event, Genesis, Hash, NodeId, Schedule, Step, Topic};

use crate::support::on;

/// The block with a change, and a true certificate from the same referees.
pub fn recertified(block: &Block, chain: Hash, seed: u64, edit: impl Fn(&mut Header, &mut Body)) -> Block {
    let (mut header, mut body) = ((*block.header).clone(), (*block.body).clone());
    edit(&mut header, &mut body);
    header.body = body.digest();
    let mut block =
        Block { header: Hashed::new(header), body: Arc::new(body), decision: block.decision.clone() };
    let message = block.signed_bytes(chain);
    for (&referee, signature) in &mut block.decision.certificate.0 {
        *signature = Secret::derive(seed, referee).signing.sign(&message);
    }
    block
}

/// A second auditor beside a real run.
pub struct Shadow {
    testnet: Testnet,
    auditor: Auditor,
}

impl Shadow {
    pub async fn of(scenario: Scenario) -> Self {
        let testnet = Testnet::start(scenario, on(EngineKind::Sim)).await.unwrap();
        let mut auditor = Auditor::new(testnet.genesis());
        (0..testnet.genesis().keys.len()).for_each(|node| auditor.note_start(node as NodeId, None));
        Self { testnet, auditor }
    }

    pub fn genesis(&self) -> &Genesis {
        self.testnet.genesis()
    }

    /// Tells the auditor of a transaction that no node gets.
    pub fn believe_sent(&mut self, transaction: &Transaction) {
        self.auditor.note_sent(std::slice::from_ref(transaction));
    }

    /// Tells the auditor of the transactions that users have sent so far.
    pub fn believe_users(&mut self) {
        let sent: Vec<_> = self.testnet.workload().in_flight().map(|it| it.transaction.clone()).collect();
        self.auditor.note_sent(&sent);
    }

    /// Tells the auditor of a newcomer that does not exist.
    pub fn believe_joined(&mut self) {
        self.auditor.note_start(self.genesis().keys.len() as NodeId, None);
    }

    pub fn forger(&self) -> Forger {
        Forger {
            chain: self.genesis().hash(),
            seed: self.testnet.scenario().seed,
            renamed: Default::default(),
        }
    }

    /// Runs to the end, and lets `doctor` change each report before the auditor sees it.
    pub async fn hearing(self, mut doctor: impl FnMut(&mut Report)) -> Found {
        self.hearing_from(|_, report| doctor(report)).await
    }

    /// The auditor misses whatever is `hidden`.
    pub async fn without(self, hidden: impl Fn(&Observed) -> bool) -> Found {
        self.hearing(|report| report.observed.retain(|it| !hidden(it))).await
    }

    /// Like `hearing`, for a doctor that must know whose report it is.
    pub async fn hearing_from(mut self, mut doctor: impl FnMut(NodeId, &mut Report)) -> Found {
        let (lap, mut laps) = (Schedule::new(&self.genesis().params).period(), 0);
        loop {
            self.testnet.advance().await.unwrap();
            let (seen, over) = (self.testnet.observation(), self.testnet.summary().is_some());
            if over || seen.tick / lap > laps {
                self.auditor.end_period();
                laps += 1;
            }
            if over {
                return Found(self.auditor.take_findings());
            }
            let mut reports = seen.reports.to_vec();
            reports.iter_mut().for_each(|(node, report)| doctor(*node, report));
            self.auditor.watch(Observation { reports: &reports, ..seen });
        }
    }

    /// The referees certify each block with this change in it.
    pub async fn with_blocks(self, edit: impl Fn(&mut Header, &mut Body)) -> Found {
        let forger = self.forger();
        self.hearing(|report| forger.edit_blocks(report, &edit)).await
    }

    /// The committees certify each tally of `step` with this change in it.
    pub async fn with_tallies(self, step: Step, edit: impl Fn(&mut Tally)) -> Found {
        let forger = self.forger();
        self.hearing(|report| forger.edit_tallies(report, step, &edit)).await
    }
}

/// Holds every node's key.
pub struct Forger {
    chain: Hash,
    seed: u64,
    /// The new digest of each block, backing and claim that it has changed.
    renamed: RefCell<BTreeMap<Hash, Hash>>,
}

impl Forger {
    /// Has the same signers sign this statement.
    pub fn sign(&self, statement: Statement, certificate: &mut Certificate) {
        for (&node, signature) in &mut certificate.0 {
            *signature = Secret::derive(self.seed, node).signing.sign(&statement.bytes(self.chain));
        }
    }

    fn rename(&self, digest: &mut Hash) {
        *digest = self.renamed.borrow().get(digest).copied().unwrap_or(*digest);
    }

    pub fn edit_blocks(&self, report: &mut Report, edit: impl Fn(&mut Header, &mut Body)) {
        report
            .events
            .retain(|event| !matches!(event, Event::Agreed { view, .. } if view.topic == Topic::Block));
        report.observed.retain(|it| !matches!(it, Observed::Decision(_, Topic::Block, ..)));
        for event in &mut report.events {
            if let Event::Block(block) = event {
                let old = std::mem::replace(block, recertified(block, self.chain, self.seed, &edit));
                self.renamed.borrow_mut().insert(old.hash(), block.hash());
            }
        }
        for observed in &mut report.observed {
            if let Observed::Tip(_, hash) = observed {
                self.rename(hash);
            }
        }
        self.edit_claims(report, |_| {});
    }

    /// A voter signs its changed ballot again, unless the change was to its signature.
    pub fn edit_tallies(&self, report: &mut Report, step: Step, edit: impl Fn(&mut Tally)) {
        for observed in &mut report.observed {
            let Observed::Tally(slot, tally) = &*observed else { continue };
            if slot.step == step {
                let mut new = (**tally).clone();
                edit(&mut new);
                let is_unspoiled =
                    |it: &&mut Ballot| tally.ballots.iter().any(|old| old.signature == it.signature);
                for ballot in new.ballots.iter_mut().filter(is_unspoiled) {
                    let message = Ballot::statement(*slot, new.list.digest, &ballot.votes).bytes(self.chain);
                    ballot.signature = Secret::derive(self.seed, ballot.voter).signing.sign(&message);
                }
                let new = Hashed::new(new);
                let [before, after] = [tally, &new].map(|it| Backing::of(it.clone()).digest());
                self.renamed.borrow_mut().insert(before, after);
                *observed = Observed::Tally(*slot, new);
            }
        }
        self.edit_claims(report, |_| {});
    }

    /// Certifies each claim again, with this change and with the new names of what it rests on.
    pub fn edit_claims(&self, report: &mut Report, edit: impl Fn(&mut Claim)) {
        for observed in &mut report.observed {
            let Observed::Certified(certified) = observed else { continue };
            let mut claim = (*certified.claim).clone();
            edit(&mut claim);
            self.rename(&mut claim.backing);
            match &mut claim.finding {
                Finding::Scores { rests_on, .. } => rests_on.iter_mut().for_each(|it| self.rename(it)),
                Finding::Handover { block, .. } => self.rename(block),
                _ => {}
            }
            if claim != *certified.claim {
                let old = std::mem::replace(&mut certified.claim, Hashed::new(claim));
                self.renamed.borrow_mut().insert(old.hash(), certified.claim.hash());
                self.sign(
                    Tag::Confirm.on(certified.slot, certified.claim.hash()),
                    &mut certified.certificate,
                );
            }
        }
        for event in &mut report.events {
            if let Event::Certificate { digest, .. } = event {
                self.rename(digest);
            }
        }
    }
}

/// What a shadow found.
#[derive(Debug)]
pub struct Found(pub Vec<Happening>);

impl Found {
    /// Asserts that the promise broke without an excuse, in a way that has `phrase` in it.
    #[track_caller]
    pub fn fails(&self, promise: Promise, phrase: &str) {
        let fits = |found: &Happening| {
            matches!(found, Happening::Violation { name, detail, excused: false, .. }
                if *name == promise && detail.contains(phrase))
        };
        assert!(self.0.iter().any(fits), "no unexcused {promise} with {phrase:?} in {:#?}", self.0);
    }
}
