//! Key members give the next ones a copy of their leftovers as a round closes, since they may all be down or hostile
//! by the time that they should pass them on.

use std::collections::BTreeMap;

use borsh::BorshDeserialize;

use super::users::trim;
use super::{Node, Role};
use crate::committee::Source;
use crate::ledger::Transaction;
use crate::reason::{Checked, require};
use crate::{Disk, Message, NodeId, Reason, Round, Write, encode};

const COPIES_FILE: &str = "copies";

/// By the round whose block they missed, and by sender.
pub(super) type Copies = BTreeMap<(Round, NodeId), Vec<Transaction>>;

pub(super) fn load(disk: &Disk) -> Copies {
    let mut bytes = disk.get(COPIES_FILE).map_or(&[][..], Vec::as_slice);
    std::iter::from_fn(|| BorshDeserialize::deserialize(&mut bytes).ok()).collect()
}

impl Node {
    pub(super) fn send_copy(&mut self) {
        let context = &mut self.context;
        let Role::Member(member) = &self.role else { return };
        let Some((block, part)) = context.block().zip(context.parts.get(&member.committee)) else { return };
        let mut leftovers = member.work.clone().leftovers(context, part);
        trim(context.params(), &mut leftovers);
        if !leftovers.is_empty() {
            context.send(
                block.next.key_members(member.committee),
                Message::Leftovers(context.round(), leftovers),
            );
        }
    }

    /// A node that has restarted since the block no longer knows the last key members, and keeps anyone's.
    pub(super) fn keep_copy(&mut self, from: NodeId, round: Round, transactions: &[Transaction]) -> Checked {
        let context = &mut self.context;
        let has_restarted = context.now < context.round_start();
        require(
            round == context.tip().round && (round == context.round() || has_restarted),
            Reason::OtherRound,
        )?;
        let (committee, _) = context.tip().next.key_seat(context.me).ok_or(Reason::WrongReceiver)?;
        require(has_restarted || context.roster().place(committee, from).is_some(), Reason::WrongSender)?;
        // A clock that is behind may still hear from a sender that has turned, after a restart has reset the gate.
        require(!self.copies.contains_key(&(round, from)), Reason::TooMany)?;
        let (append, bytes) = (!self.copies.is_empty(), encode(&((round, from), transactions)));
        context.output.writes.push(Write { file: COPIES_FILE, append, bytes });
        self.copies.insert((round, from), transactions.to_vec());
        Ok(())
    }

    /// It takes them whatever their senders have passed on since, which may be a lie.
    pub(super) fn take_copies(&mut self) {
        let copies = std::mem::take(&mut self.copies);
        let Role::Member(member) = &mut self.role else { return };
        for ((_, from), transactions) in copies {
            member.work.pending.take(&self.context, Some(Source::Copy(from)), &transactions);
        }
    }
}
