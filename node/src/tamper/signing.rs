//! What each signature in a message is on, and the keys with which a hostile node signs again.
//!
//! The rules go by type and by name, not by kind of message: a signature is on the nearest thing that has a
//! digest, for the nearest slot or view, under the tag that the nearest type or variant is named after.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use cycledger_protocol::block::Eviction;
use cycledger_protocol::claim::{Ballot, Vote};
use cycledger_protocol::crypto::{PublicKeys, Secret, Signature, SigningKey};
use cycledger_protocol::extensions::committee_block::CommitteeBlock;
use cycledger_protocol::message::{Registration, Report};
use cycledger_protocol::statement::{Certificate, Scope, Slot, Statement, Tag, View};
use cycledger_protocol::{Charge, Hash, Node, NodeId, Round, Topic, encode};

use super::derived::digest;
use crate::tree::{Place, Shape, Tree};

/// The keys of a hostile node and its accomplices. No other key is ever derived.
#[derive(Clone)]
pub(super) struct Keyring {
    seed: u64,
    own: Secret,
    keys: BTreeMap<NodeId, SigningKey>,
}

/// Whose key has signed what.
pub(crate) type KeyUse = (NodeId, Statement);

/// A signature's bytes, its signer if the message names one, and the bytes signed.
pub(super) type Identity = (Vec<u8>, Option<NodeId>, Vec<u8>);

impl Keyring {
    pub fn new(seed: u64, me: NodeId, accomplices: &[NodeId]) -> Keyring {
        let keys = accomplices.iter().chain([&me]).map(|&node| (node, Secret::derive(seed, node).signing));
        Keyring { seed, own: Secret::derive(seed, me), keys: keys.collect() }
    }

    pub fn own_public_keys(&self) -> PublicKeys {
        self.own.public()
    }

    /// Completes each registration that an edit has given a new number: with the node's own keys if an edit put those
    /// in, and otherwise with keys that no node has.
    pub fn register_newcomers(&self, node: &Node, tree: &mut Tree) {
        if tree.shape.name() != "Registration" {
            return tree.parts.iter_mut().for_each(|part| self.register_newcomers(node, part));
        }
        let Some(number) = tree.field("node").filter(|it| it.edited).and_then(Tree::to) else { return };
        let is_clone = tree.field("keys").is_some_and(Tree::has_edits);
        let secret = if is_clone { self.own.clone() } else { Secret::derive(!self.seed, number) };
        let registration = node.context().registration(number, &secret);
        if registration.keys.is_some() {
            let whole = Tree::read(tree.shape, &mut &encode(&registration)[..]);
            for (part, new) in tree.parts.iter_mut().zip(whole.parts).filter(|(part, _)| !part.has_edits()) {
                *part = Tree { edited: true, ..new };
            }
        }
    }

    pub fn holders(&self) -> impl Iterator<Item = NodeId> {
        self.keys.keys().copied()
    }

    pub fn sign(&self, node: NodeId, bytes: &[u8]) -> Option<Signature> {
        Some(self.keys.get(&node)?.sign(bytes))
    }

    /// Makes every signature that it can fit its statement. One that an edit set stays, as do those that
    /// were `signed` just so in the true message, and those of honest nodes. Returns what it signed.
    pub fn sign_again(&self, node: &Node, message: &mut Tree, signed: &BTreeSet<Identity>) -> Vec<KeyUse> {
        let mut signers = Vec::new();
        for it in signatures(node, message) {
            let Some(identity) = it.identity(message, node).filter(|it| !signed.contains(it)) else {
                continue;
            };
            let signer = it.signer.unwrap_or(node.context().me());
            let field = message.at_mut(&it.place).filter(|field| !field.edited);
            if let Some((field, signature)) = field.zip(self.sign(signer, &identity.2)) {
                field.bytes = signature.0.to_vec();
                signers.push((signer, it.statement));
            }
        }
        signers
    }

    /// The valid signatures of its keys in `message`.
    pub fn uses_in(&self, node: &Node, message: &Tree) -> Vec<KeyUse> {
        let (context, mut signers) = (node.context(), Vec::new());
        for it in signatures(node, message) {
            let (value, bytes) = (message.at(&it.place), context.signed_bytes(it.statement));
            let all = match it.is_certificate {
                true => value.and_then(Tree::to::<Certificate>).unwrap_or_default().0,
                false => value
                    .and_then(Tree::to)
                    .map(|one| (it.signer.unwrap_or(context.me()), one))
                    .into_iter()
                    .collect(),
            };
            let valid = all.into_iter().filter(|&(signer, one)| self.sign(signer, &bytes) == Some(one));
            signers.extend(valid.map(|(signer, _)| (signer, it.statement)));
        }
        signers
    }
}

/// One signature in a message, or a whole certificate.
pub(super) struct Signing {
    pub place: Place,
    pub statement: Statement,
    /// `None` where it is whoever sends the message.
    pub signer: Option<NodeId>,
    pub is_certificate: bool,
}

impl Signing {
    pub fn identity(&self, message: &Tree, node: &Node) -> Option<Identity> {
        let signature = message.at(&self.place).filter(|_| !self.is_certificate)?.bytes.clone();
        Some((signature, self.signer, node.context().signed_bytes(self.statement)))
    }
}

/// What the values around a signature say of it.
#[derive(Clone, Copy)]
struct Setting {
    round: Round,
    slot: Option<Slot>,
    topic: Topic,
    view: Option<u64>,
    tag: Option<Tag>,
    digest: Option<Hash>,
    signer: Option<NodeId>,
}

/// Every signature of a node in `message`. Those of users, on their transactions, are not among them.
pub(super) fn signatures(node: &Node, message: &Tree) -> Vec<Signing> {
    let (round, topic) = (node.context().round(), Topic::Block);
    let setting = Setting { round, slot: None, topic, view: None, tag: None, digest: None, signer: None };
    let mut found = Vec::new();
    collect(node, message, &[], setting, &mut Place::new(), &mut found);
    found
}

/// `results` are those of the backing that `tree` is a field of, if any.
fn collect(
    node: &Node,
    tree: &Tree,
    results: &[Tree],
    outer: Setting,
    place: &mut Place,
    found: &mut Vec<Signing>,
) {
    let kind = tree.shape.name();
    if kind == "Payment" {
        return;
    }
    let setting = outer.within(node, tree);
    if let (Some(statement), "Signature" | "Certificate") = (setting.statement(), kind) {
        let signer = setting.signer.or_else(|| author(node, statement));
        found.push(Signing {
            place: place.clone(),
            statement,
            signer,
            is_certificate: kind == "Certificate",
        });
    }
    for (index, part) in tree.parts.iter().enumerate() {
        let mut setting = setting;
        // An echo brings the signed digest of the proposal that it echoes.
        if part.shape.name() == "SignedDigest" && setting.tag == Some(Tag::Echo) {
            setting.tag = Some(Tag::Propose);
        }
        // The tallies behind scores were signed in the slots of their results.
        let slot = results.get(index).and_then(|result| result.field("slot")?.to());
        setting.slot = slot.or(setting.slot);
        place.push(index);
        collect(node, part, tree.field("results").map_or(&[], Tree::parts), setting, place, found);
        place.pop();
    }
}

/// Who signs a statement that only one node may make.
fn author(node: &Node, statement: Statement) -> Option<NodeId> {
    use Tag::{Advice, Amendment, Holdings, Propose, SemiCommitment, TxList, Voters};
    match (statement.scope, statement.tag) {
        (Scope::Slot(slot), SemiCommitment | Amendment | Holdings | TxList | Voters | Propose | Advice) => {
            node.context().roster().leader(slot.committee, slot.term)
        }
        (Scope::View(view), Propose) => node.context().proposer(view.number),
        _ => None,
    }
}

impl Setting {
    fn statement(&self) -> Option<Statement> {
        let scope = match (self.tag?, self.view, self.slot) {
            (Tag::New | Tag::Report | Tag::Register | Tag::Deal, ..) | (_, None, None) => {
                Scope::Round(self.round)
            }
            (_, _, Some(slot)) => Scope::Slot(slot),
            (_, Some(number), _) => Scope::View(View { round: self.round, topic: self.topic, number }),
        };
        Some(self.tag?.on(scope, self.digest?))
    }

    /// The setting of the parts of `tree`.
    fn within(mut self, node: &Node, tree: &Tree) -> Setting {
        if tree.fields().is_empty() {
            return self;
        }
        let is_signature =
            |part: &Tree| matches!(part.shape.name(), "Signature" | "Certificate" | "Decision");
        let is_signed = tree.parts.iter().any(is_signature);
        let mut parts = tree.parts.iter().filter(|part| is_signed && !part.shape.name().starts_with("Vec<"));
        let (subject, named_by) = parts.find_map(|part| Some((part, digest(part)?))).unzip();
        let near = |name| tree.field(name).or_else(|| subject?.field(name));
        self.round = near("round").and_then(Tree::to).unwrap_or(self.round);
        self.slot = near("slot").and_then(Tree::to).or(self.slot);
        self.topic = tree.part("Topic").and_then(Tree::to).unwrap_or(self.topic);
        self.view = tree.field("view").and_then(Tree::to).or(self.view);
        let hash = tree.field("outcome").or_else(|| tree.part("Hash")).and_then(Tree::to);
        let inner = || tree.part("SignedDigest")?.field("digest")?.to();
        self.digest = named_by.or(hash).or_else(inner).or(self.digest);
        self.signer = tree.field("voter").or_else(|| tree.field("node")).and_then(Tree::to).or(self.signer);

        let name = tree.field("body").filter(|_| is_signed).map(|body| body.shape.name());
        let name = name.or(tree.variant()).unwrap_or(tree.shape.name());
        self.tag = tree.part("Tag").and_then(Tree::to).or(tag_named(name)).or(self.tag);
        if name == "lists" {
            self.topic = Topic::Lists;
        }
        if let Some(statement) = self.hashed_apart(node, tree).filter(|_| is_signed) {
            (self.tag, self.digest) = (Some(statement.tag), Some(statement.digest));
            if let Scope::Round(round) = statement.scope {
                self.round = round;
            }
        }
        // A number that the chain does not know signs with the keys that it brings.
        if tree.field("keys").is_some_and(|keys| !keys.parts.is_empty()) {
            self.signer = None;
        }
        self
    }

    /// The statements whose digest is not that of one value.
    fn hashed_apart(&self, node: &Node, tree: &Tree) -> Option<Statement> {
        match tree.shape.name() {
            "Ballot" => {
                let (slot, votes): (Slot, Vec<Vote>) = (self.slot?, tree.field("votes")?.to()?);
                let in_tally = self.digest.filter(|_| self.tag == Some(Tag::TxList));
                let list = in_tally.or_else(|| Some(node.vote(slot)?.0.hash()));
                Some(Ballot::statement(slot, list.unwrap_or_default(), &votes))
            }
            "Report" => Some(Report::statement(self.round, self.topic, &tree.field("items")?.to()?)),
            "Registration" => {
                let Registration { node, keys, nonce, .. } = tree.to()?;
                Some(
                    Tag::Register
                        .on(Scope::Round(self.round), Hash::of("registration", &(node, keys, nonce))),
                )
            }
            _ => {
                let eviction = || Some(tree.part("Eviction")?.to::<Eviction>()?.statement());
                let block = || Some(tree.part("CommitteeBlock")?.to::<CommitteeBlock>()?.statement());
                let charge = tree.part("Charge").or_else(|| tree.part("Accusation")?.part("Charge"));
                eviction().or_else(block).or_else(|| Some(charge?.to::<Charge>()?.statement(self.slot?)))
            }
        }
    }
}

/// The tag of the signatures in a type or variant of this name.
fn tag_named(name: &str) -> Option<Tag> {
    static NAMED: LazyLock<BTreeMap<&str, Tag>> = LazyLock::new(|| {
        let letters = |name: &str| name.replace('-', "").to_lowercase();
        let tags = (0..=u8::MAX).map_while(|index| borsh::from_slice::<Tag>(&[index]).ok());
        let tags: BTreeMap<_, _> = tags.map(|tag| (letters(&format!("{tag:?}")), tag)).collect();
        let names = Shape::all().flat_map(|shape| [shape.variants(), vec![shape.name()]].concat());
        names.filter_map(|name| Some((name, *tags.get(&letters(name))?))).collect()
    });
    match name {
        "Proposal" => Some(Tag::Propose),
        "Certified" | "Decision" => Some(Tag::Confirm),
        "Lock" => Some(Tag::Echo),
        "Tally" => Some(Tag::TxList),
        "crosscheck" => Some(Tag::SemiCommitment),
        _ => NAMED.get(name).copied(),
    }
}
