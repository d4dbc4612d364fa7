//! The values in a message that follow from others, and so must change with them unless an edit set them.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::block::{Header, Link};
use cycledger_protocol::claim::{Backing, Claim, Finding, Holdings, Proposal, Tally, TxList, Vote, Voters};
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::crypto::scrape::Deal;
use cycledger_protocol::extensions::committee_block::CommitteeBlock;
use cycledger_protocol::extensions::pre_query::{Advice, Sifted};
use cycledger_protocol::ledger::{Coin, Part, Transaction};
use cycledger_protocol::message::{Item, Lists, MemberList};
use cycledger_protocol::phases::intra;
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{Hash, Node, NodeId, Step, encode, reputation, tally_proposal};

use crate::tree::{Path, Place, Tree};

/// The hash by which the protocol names this value, if it does.
pub(super) fn digest(tree: &Tree) -> Option<Hash> {
    fn of<T: BorshDeserialize + Digest>(tree: &Tree) -> Option<Hash> {
        Some(tree.to::<T>()?.digest())
    }
    match tree.shape.name() {
        "Advice" => of::<Advice>(tree),
        "Backing" => of::<Backing>(tree),
        "Claim" => of::<Claim>(tree),
        "CommitteeBlock" => of::<CommitteeBlock>(tree),
        "Deal" => of::<Deal>(tree),
        "Header" => of::<Header>(tree),
        "Holdings" => of::<Holdings>(tree),
        "Item" => of::<Item>(tree),
        "Link" => of::<Link>(tree),
        "Lists" => of::<Lists>(tree),
        "MemberList" => of::<MemberList>(tree),
        "Part" => of::<Part>(tree),
        "Proposal" => of::<Proposal>(tree),
        "Sifted" => of::<Sifted>(tree),
        "Tally" => of::<Tally>(tree),
        "TxList" => of::<TxList>(tree),
        "Voters" => of::<Voters>(tree),
        "Vec<Coin>" => of::<Vec<Coin>>(tree),
        "Vec<Payment>" => Some(tree.to::<Vec<Transaction>>()?.digest()),
        "Vec<Vote>" => Some(tree.to::<Vec<Vote>>()?.digest()),
        _ => None,
    }
}

/// Works out again whatever follows from the values that differ between `before` and `tree`, and says
/// whether any digest has changed.
pub(super) fn follow(node: &Node, before: &Tree, tree: &mut Tree) -> bool {
    let changed: Vec<Place> = changes(before, tree).into_iter().map(|(place, ..)| place).collect();
    if let Some(slot) = tree.field("slot").and_then(Tree::to::<Slot>) {
        for place in changed {
            if let (Some(old), Some(new)) = (before.at(&place), tree.at_mut(&place)) {
                recompute(node, slot, old, new);
            }
        }
    }
    // A hash of a hash takes another pass.
    let mut before = before.clone();
    for pass in 0..4 {
        let renamed: BTreeMap<Hash, Hash> = (changes(&before, tree).into_iter())
            .filter_map(|(_, old, new)| Some((digest(old)?, digest(new)?)))
            .filter(|(old, new)| old != new)
            .collect();
        if renamed.is_empty() {
            return pass > 0;
        }
        before = tree.clone();
        rename(tree, &renamed);
    }
    true
}

/// The values that kept their place and type but changed, the inner ones first.
fn changes<'a>(before: &'a Tree, after: &'a Tree) -> Vec<(Place, &'a Tree, &'a Tree)> {
    if before.shape != after.shape || before == after {
        return Vec::new();
    }
    // Items that have only moved up in their list have not changed.
    let paired = if before.parts.len() == after.parts.len() { before.parts.len() } else { 0 };
    let inner = (0..paired).flat_map(|index| {
        let changes = changes(&before.parts[index], &after.parts[index]).into_iter();
        changes.map(move |(place, old, new)| ([&[index], &place[..]].concat(), old, new))
    });
    inner.chain([(Place::new(), before, after)]).collect()
}

fn rename(tree: &mut Tree, renamed: &BTreeMap<Hash, Hash>) {
    if tree.shape.name() != "Hash" {
        tree.parts.iter_mut().for_each(|part| rename(part, renamed));
    } else if let Some(new) = tree.to().and_then(|old: Hash| renamed.get(&old)).filter(|_| !tree.edited) {
        tree.bytes = new.0.to_vec();
    }
}

/// The three values that are no plain hash of a part: a list's semi-commitment, a tally's decision, and a
/// proposal's finding.
fn recompute(node: &Node, slot: Slot, old: &Tree, new: &mut Tree) -> Option<()> {
    let context = node.context();
    let members = context.members(slot.committee);
    let differs = |name| old.field(name) != new.field(name);
    match new.shape.name() {
        "MemberList" if differs("entries") => {
            let list = MemberList::new(context.roster(), slot.committee, new.field("entries")?.to()?);
            put(new, "semi_commitment", &list.semi_commitment)
        }
        "Tally" if differs("ballots") => {
            let tally: Tally = new.to()?;
            put(new, "decision", &intra::decide(&tally.ballots, tally.decision.len(), members.len()))
        }
        "Proposal" if differs("backing") => {
            let backing: Backing = new.field("backing")?.to()?;
            let finding = if slot.step == Step::Scores {
                scores(members, &backing)
            } else {
                let tally = (**backing.tallies.first()?).clone();
                tally_proposal(context, slot, node.vote(slot)?.0, tally).claim.finding.clone()
            };
            put(new, "finding", &finding)
        }
        _ => None,
    }
}

fn scores(members: &[NodeId], backing: &Backing) -> Finding {
    let score = |member| {
        reputation::score(backing.tallies.iter().flat_map(move |tally| {
            let own = tally.ballots.iter().filter(move |ballot| ballot.voter == member).take(1);
            let votes = own.flat_map(|ballot| ballot.votes.iter().copied());
            votes.chain(std::iter::repeat(Vote::Unknown)).zip(tally.decision.iter().copied())
        }))
    };
    let rests_on = backing.results.iter().map(|result| result.claim.hash()).collect();
    Finding::Scores { rests_on, scores: members.iter().map(|&member| (member, score(member))).collect() }
}

fn put(owner: &mut Tree, name: &str, value: &impl BorshSerialize) -> Option<()> {
    let place = Path::new(name).places(owner).pop()?;
    let field = owner.at_mut(&place).filter(|field| !field.has_edits())?;
    *field = Tree::read(field.shape, &mut &encode(value)[..]);
    Some(())
}
