//! Follows a chain from genesis, and checks each block against the one before.

mod accounts;
mod extensions;
pub(super) mod formulas;
mod ledger;
mod proofs;
mod roles;

use std::sync::Arc;

use cycledger_protocol::block::{Block, Header};
use cycledger_protocol::crypto::{Hashed, PublicKeys};
use cycledger_protocol::{Binding, Genesis, Hash, NodeId, Params, Verifier};
use cycledger_scenario::Promise;

pub(super) use self::ledger::{Ledger, shards_of};
use super::Group;
use crate::keyring::{Keyring, Setting};

/// Something in a block that breaks a promise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flaw {
    pub promise: Promise,
    /// Whose job it was to keep this out of the block.
    pub keeper: Group,
    pub detail: String,
}

impl Flaw {
    fn of_referees(promise: Promise, detail: String) -> Self {
        Self { promise, keeper: Group::Referees, detail }
    }
}

/// What is wrong with one block.
#[derive(Debug, Default)]
pub struct Findings {
    /// Why it is not the block that the referees certified on this chain, if it is not.
    pub broken_seal: Option<String>,
    pub flaws: Vec<Flaw>,
}

/// The auditor's own account of a chain.
#[derive(Clone)]
pub struct Chain {
    params: Params,
    id: Hash,
    binding: Binding,
    founders: Arc<[PublicKeys]>,
    tip: Hashed<Header>,
    /// `None` once a block has been missed, since the coins are then unknown.
    ledger: Option<Ledger>,
    verifier: Verifier,
}

/// The first release's name for a [`Chain`].
#[doc(hidden)]
pub type Books = Chain;

impl Chain {
    pub fn open(genesis: &Genesis) -> Self {
        Self::with_verifier(genesis, Verifier::private())
    }

    pub(crate) fn with_verifier(genesis: &Genesis, verifier: Verifier) -> Self {
        Self {
            params: genesis.params.clone(),
            id: genesis.hash(),
            binding: genesis.bind_to_block,
            founders: genesis.keys.as_slice().into(),
            tip: genesis.header.clone(),
            ledger: Some(Ledger::open(genesis, verifier.clone())),
            verifier,
        }
    }

    /// Whether the parts of genesis fit its header, and so its hash.
    pub fn check_genesis(genesis: &Genesis) -> Result<(), String> {
        let header = &genesis.header;
        if header.round != 0 || header.parent != Hash::of("settings", &(&genesis.params, &genesis.keys)) {
            return Err("the settings or the nodes' keys are not those that its header names".into());
        }
        if header.roots.len() != usize::from(genesis.params.committees) || header.roots.is_empty() {
            return Err("it does not have one root for each shard".into());
        }
        if let Some(shard) = Ledger::open(genesis, Verifier::private()).mismatched(&header.roots).first() {
            return Err(format!("the coins of shard {shard} are not those that its header names"));
        }
        Self::open(genesis).check_roles(header).and_then(|()| {
            let blank = header.reputation == vec![0; genesis.keys.len()]
                && header.balances == vec![0; genesis.keys.len()];
            if blank { Ok(()) } else { Err("not every node starts without reputation and rewards".into()) }
        })
    }

    /// The last block's header.
    pub fn tip(&self) -> &Hashed<Header> {
        &self.tip
    }

    pub(super) fn params(&self) -> &Params {
        &self.params
    }

    pub(super) fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    /// For the round after the last block.
    pub(crate) fn keyring(&self) -> Keyring {
        let (founders, verifier) = (Arc::clone(&self.founders), self.verifier.clone());
        let setting = Setting { chain: self.id, parent: self.tip.hash(), binding: self.binding };
        Keyring { setting, founders, basis: self.tip.clone(), verifier }
    }

    /// Checks the next block, and goes on from it whatever it holds, so that a flaw is found once.
    pub fn enter(&mut self, block: &Block) -> Findings {
        let broken_seal = self.check_link_and_certificate(block).err();
        if block.header.parent != self.tip.hash() {
            self.skip_to(block);
            return Findings { broken_seal, flaws: Vec::new() };
        }
        let rules = [
            (Promise::Agreement, self.check_committee_blocks(block)),
            (Promise::Incentives, self.check_lies(block)),
            (Promise::Incentives, self.check_newcomers(&block.header)),
            (Promise::Incentives, self.check_accounts(block)),
            (Promise::Incentives, self.check_beacon(block)),
            (Promise::Incentives, self.check_roles(&block.header)),
        ];
        let mut flaws = self.ledger.as_mut().map(|ledger| ledger.apply(block)).unwrap_or_default();
        let broken = |(promise, kept): (_, Result<(), _>)| Some(Flaw::of_referees(promise, kept.err()?));
        flaws.extend(rules.into_iter().filter_map(broken));
        self.tip = block.header.clone();
        Findings { broken_seal, flaws }
    }

    /// Takes a block on trust, when the one before is not at hand.
    pub fn skip_to(&mut self, block: &Block) {
        (self.tip, self.ledger) = (block.header.clone(), None);
    }

    fn keys<'a>(&'a self, node: NodeId, header: &'a Header) -> Option<&'a PublicKeys> {
        self.founders.get(usize::from(node)).or_else(|| header.newcomers.get(&node))
    }
}
