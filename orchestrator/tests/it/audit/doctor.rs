//! Ways to show an auditor what honest nodes would never do.

use std::sync::Arc;

use cycledger::audit::Auditor;
use cycledger::engine::EngineKind;
use cycledger::event::Happening;
use cycledger::scenario::{Promise, Scenario};
use cycledger::testnet::{Observation, Testnet};
use cycledger_node::Report;
use cycledger_protocol::block::{Block, Body, Header};
use cycledger_protocol::crypto::{Digest, Hashed, Secret};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{Event, Genesis, Hash, NodeId, Schedule, Topic};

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

    /// Runs to the end, and lets `doctor` change each report before the auditor sees it.
    pub async fn hearing(mut self, mut doctor: impl FnMut(&mut Report)) -> Found {
        let (lap, mut laps) = (Schedule::new(&self.genesis().params).lap(), 0);
        loop {
            self.testnet.advance().await.unwrap();
            let (seen, over) = (self.testnet.observation(), self.testnet.summary().is_some());
            if over || seen.tick / lap > laps {
                self.auditor.end_lap();
                laps += 1;
            }
            if over {
                return Found(self.auditor.take_findings());
            }
            let mut reports = seen.reports.to_vec();
            reports.iter_mut().for_each(|(_, report)| doctor(report));
            self.auditor.watch(Observation { reports: &reports, ..seen });
        }
    }

    /// The referees certify each block with this change in it.
    pub async fn with_blocks(self, edit: impl Fn(&mut Header, &mut Body)) -> Found {
        let (chain, seed) = (self.genesis().hash(), self.testnet.scenario().seed);
        self.hearing(|report| {
            report
                .events
                .retain(|event| !matches!(event, Event::Agreed { view, .. } if view.topic == Topic::Block));
            for event in &mut report.events {
                if let Event::Block(block) = event {
                    *block = recertified(block, chain, seed, &edit);
                }
            }
        })
        .await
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
