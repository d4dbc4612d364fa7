//! What a behaviour can see and change in one tick.

use std::sync::Arc;

use cycledger_protocol::claim::{Ballot, Holdings, Proposal, Tally, TxList, Vote};
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::message::{Commitment, Committee, MemberList};
use cycledger_protocol::phases::intra;
use cycledger_protocol::schedule::slot;
use cycledger_protocol::statement::{Slot, Tag};
use cycledger_protocol::{Context, Message, Node, NodeId, Step, Tick, tally_proposal};

use super::Misconduct;
use crate::Dispatch;

/// A message with its sender.
pub(crate) type Received = (NodeId, Arc<Message>);

/// Stands between the honest machine and the network.
pub(super) struct Proxy<'a> {
    pub node: &'a Node,
    pub context: &'a Context,
    accomplices: &'a [NodeId],
    pub inbox: &'a [Received],
    /// What the node sends itself is here too, so the honest machine goes on from the lie that was told.
    pub outbox: &'a mut Vec<Dispatch>,
    pub report: &'a mut Misconduct,
    pub deviated: bool,
}

impl<'a> Proxy<'a> {
    pub fn new(
        node: &'a Node,
        accomplices: &'a [NodeId],
        inbox: &'a [Received],
        outbox: &'a mut Vec<Dispatch>,
        report: &'a mut Misconduct,
    ) -> Self {
        Proxy { node, context: node.context(), accomplices, inbox, outbox, report, deviated: false }
    }

    /// Whether `node` is this one or an accomplice.
    pub fn is_hostile(&self, node: NodeId) -> bool {
        node == self.context.me() || self.accomplices.contains(&node)
    }

    /// The honest nodes of a group, in two halves on which all accomplices agree.
    pub fn audiences(&self, group: &[NodeId]) -> [Vec<NodeId>; 2] {
        let honest = group.iter().copied().filter(|&node| !self.is_hostile(node));
        [0, 1].map(|half| honest.clone().skip(half).step_by(2).collect())
    }

    /// The hostile nodes of a group, this one included.
    pub fn hostile(&self, group: &[NodeId]) -> Vec<NodeId> {
        group.iter().copied().filter(|&node| self.is_hostile(node)).collect()
    }

    pub fn leads(&self, slot: Slot) -> bool {
        self.context.roster().leader(slot.committee, slot.term) == Some(self.context.me())
    }

    /// Whether this node leads `slot` and is at `point` of it. At other times it only repeats itself.
    pub fn leads_at(&self, slot: Slot, point: Tick) -> bool {
        self.leads(slot) && self.context.now() == self.context.start_of(slot) + point
    }

    /// An omission is proved if it was announced and seen if not. Rounds take turns, so that both occur.
    pub fn hides_announcement(&self) -> bool {
        self.context.round().is_multiple_of(2)
    }

    pub fn send(&mut self, to: Vec<NodeId>, message: Message) {
        self.outbox.push(Dispatch { to, message: Arc::new(message) });
    }

    /// The committee messages received in this tick.
    pub fn committee_mail(&self) -> impl Iterator<Item = (NodeId, Slot, &'a Committee)> + use<'a> {
        self.inbox.iter().filter_map(|(from, message)| match &**message {
            Message::Committee(slot, message) => Some((*from, *slot, message)),
            _ => None,
        })
    }

    /// Takes out of the outbox the dispatches for which `pick` gives something.
    pub fn take<T>(&mut self, mut pick: impl FnMut(&Self, &Message) -> Option<T>) -> Vec<(Dispatch, T)> {
        let mut taken = Vec::new();
        for dispatch in std::mem::take(self.outbox) {
            match pick(self, &dispatch.message) {
                Some(picked) => taken.push((dispatch, picked)),
                None => self.outbox.push(dispatch),
            }
        }
        taken
    }

    /// Drops the matching messages, and says whether there were any.
    pub fn withhold(&mut self, matches: impl Fn(&Self, &Message) -> bool) -> bool {
        !self.take(|proxy, message| matches(proxy, message).then_some(())).is_empty()
    }

    /// Replaces each message for which `forge` gives another, and says whether there were any.
    pub fn rewrite(&mut self, mut forge: impl FnMut(&Self, &Message) -> Option<Message>) -> bool {
        let mut any = false;
        for index in 0..self.outbox.len() {
            if let Some(forged) = forge(self, &self.outbox[index].message) {
                self.outbox[index].message = Arc::new(forged);
                any = true;
            }
        }
        any
    }

    /// The same for what this node sends its committee as the leader, at `point` of a slot.
    pub fn rewrite_at(
        &mut self,
        point: Tick,
        forge: impl Fn(&Self, Slot, &Committee) -> Option<Committee>,
    ) -> bool {
        self.rewrite(|proxy, message| match message {
            Message::Committee(slot, message) if proxy.leads_at(*slot, point) => {
                Some(Message::Committee(*slot, forge(proxy, *slot, message)?))
            }
            _ => None,
        })
    }

    pub fn rewrite_member_list(&mut self, forge: impl Fn(&Self, Slot, &MemberList) -> Option<MemberList>) {
        self.deviated |= self.rewrite(|proxy, message| {
            let Message::Commitment(slot, message) = message else { return None };
            let sign = |tag, list| Some(proxy.context.signed(tag, *slot, forge(proxy, *slot, list)?));
            let forged = match message {
                Commitment::SemiCommitment(list) => {
                    Commitment::SemiCommitment(sign(Tag::SemiCommitment, &list.body)?)
                }
                Commitment::Amendment(list) => Commitment::Amendment(sign(Tag::Amendment, &list.body)?),
                Commitment::Crosscheck { .. } => return None,
            };
            Some(Message::Commitment(*slot, forged))
        });
    }

    /// Announces that this leader holds nothing for `step`, in the rounds in which it hides that.
    pub fn disown_holdings(&mut self, step: Step) {
        self.rewrite_at(slot::BEGIN, |proxy, slot, message| {
            let hides =
                matches!(message, Committee::Holdings(_)) && slot.step == step && proxy.hides_announcement();
            hides.then(|| Committee::Holdings(proxy.context.signed(Tag::Holdings, slot, Holdings::default())))
        });
    }

    pub fn rewrite_list(&mut self, forge: impl Fn(&Self, &TxList) -> Option<TxList>) {
        self.deviated |= self.rewrite_at(slot::LIST, |proxy, slot, message| {
            let Committee::TxList(list) = message else { return None };
            Some(Committee::TxList(proxy.context.signed(
                Tag::TxList,
                slot,
                Hashed::new(forge(proxy, &list.body)?),
            )))
        });
    }

    pub fn rewrite_proposal(&mut self, forge: impl Fn(&Self, Slot, &Proposal) -> Option<Proposal>) {
        self.deviated |= self.rewrite_at(slot::PROPOSE, |proxy, slot, message| {
            let Committee::Propose(honest) = message else { return None };
            let forged = forge(proxy, slot, &honest.body).filter(|forged| *forged != honest.body)?;
            Some(Committee::Propose(proxy.context.signed(Tag::Propose, slot, forged)))
        });
    }

    /// The proposal with its tally changed by `forge`, if it is one with a vote.
    pub fn retally(
        &self,
        slot: Slot,
        proposal: &Proposal,
        forge: impl FnOnce(&mut Tally),
    ) -> Option<Proposal> {
        let (list, _) = self.node.vote(slot)?;
        let mut tally = (**proposal.backing.tallies.first()?).clone();
        forge(&mut tally);
        Some(tally_proposal(self.context, slot, list, tally))
    }

    /// Makes the decision follow from the ballots again.
    pub fn recount(&self, slot: Slot, tally: &mut Tally) {
        tally.decision =
            intra::decide(&tally.ballots, tally.decision.len(), self.context.members(slot.committee).len());
    }

    /// This node's ballot with each vote changed, if that makes it another.
    pub fn revote(&self, slot: Slot, change: impl Fn(Vote) -> Vote) -> Option<Ballot> {
        let (list, own) = self.node.vote(slot)?;
        let votes: Vec<Vote> = own.votes.iter().map(|&vote| change(vote)).collect();
        let signature = self.context.sign(Ballot::statement(slot, list.hash(), &votes));
        (votes != own.votes).then_some(Ballot { voter: own.voter, votes, signature })
    }

    pub fn rewrite_votes(&mut self, change: impl Fn(Vote) -> Vote + Copy) {
        self.deviated |= self.rewrite(|proxy, message| {
            let Message::Committee(slot, message) = message else { return None };
            let (_, own) = proxy.node.vote(*slot)?;
            let forged = match message {
                Committee::Vote(ballot) if ballot == own => Committee::Vote(proxy.revote(*slot, change)?),
                Committee::OfferVote(ballot) if ballot == own => {
                    Committee::OfferVote(proxy.revote(*slot, change)?)
                }
                _ => return None,
            };
            Some(Message::Committee(*slot, forged))
        });
    }
}
