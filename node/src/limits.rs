//! What one node may send in one tick, on either engine. What goes past a limit is not sent: the sender's loss.

use std::collections::BTreeMap;

use cycledger_protocol::{MAX_FRAME, NodeId, weight};

use crate::{Dispatch, Sent, Turn};

/// The most messages to one peer.
pub const MAX_MESSAGES: usize = 1 << 16;
/// The most to all peers together, which bounds the node's report.
const MAX_DELIVERIES: usize = 1 << 22;

pub(crate) fn apply(turn: &mut Turn) {
    let sent = &mut turn.report.sent;
    let weigh = |(dispatch, sent): (&Dispatch, &Sent)| weight::of(&dispatch.message).max(sent.bytes as usize);
    let weights: Vec<usize> = turn.dispatches.iter().zip(&*sent).map(weigh).collect();
    let deliveries: usize = sent.iter().map(|it| it.to.len()).sum();
    let total: usize = sent.iter().zip(&weights).map(|(it, weight)| it.to.len() * weight).sum();
    if deliveries <= MAX_MESSAGES && total <= MAX_FRAME {
        return;
    }
    let (mut frames, mut left) = (BTreeMap::<NodeId, (usize, usize)>::new(), MAX_DELIVERIES);
    for ((dispatch, sent), weight) in turn.dispatches.iter_mut().zip(sent.iter_mut()).zip(weights) {
        dispatch.to.retain(|&peer| {
            let (messages, held) = frames.entry(peer).or_default();
            let fits = left > 0 && *messages < MAX_MESSAGES && *held + weight <= MAX_FRAME;
            if fits {
                (left, *messages, *held) = (left - 1, *messages + 1, *held + weight);
            }
            fits
        });
        sent.to.clone_from(&dispatch.to);
    }
    turn.dispatches.retain(|dispatch| !dispatch.to.is_empty());
    sent.retain(|sent| !sent.to.is_empty());
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use cycledger_protocol::ledger::{Payment, Transaction};
    use cycledger_protocol::{Message, MessageKind};

    use super::*;

    /// How many messages reach each of three peers, when the node sends ones of these sizes to these peers.
    fn delivered(all: impl Iterator<Item = (usize, Vec<NodeId>)>) -> [usize; 3] {
        delivered_as(Message::Transactions(Vec::new()), all)
    }

    fn delivered_as(message: Message, all: impl Iterator<Item = (usize, Vec<NodeId>)>) -> [usize; 3] {
        let (mut turn, message) = (Turn::default(), Arc::new(message));
        for (bytes, to) in all {
            turn.dispatches.push(Dispatch { to: to.clone(), message: Arc::clone(&message) });
            turn.report.sent.push(Sent { kind: MessageKind::Transactions, to, bytes: bytes as u32 });
        }
        apply(&mut turn);
        assert!(turn.dispatches.iter().map(|it| &it.to).eq(turn.report.sent.iter().map(|it| &it.to)));
        [0, 1, 2].map(|peer| turn.dispatches.iter().filter(|it| it.to.contains(&peer)).count())
    }

    #[test]
    fn what_overfills_one_frame_is_lost_to_that_peer_alone() {
        let large = MAX_FRAME / 2 + 1;
        let all = [(large, vec![0]), (large, vec![0, 1]), (MAX_FRAME + 1, vec![2]), (9, vec![0, 1, 2])];
        assert_eq!(delivered(all.into_iter()), [2, 2, 1]);
    }

    #[test]
    fn empty_payments_fill_a_frame_by_what_they_cost_to_hold() {
        let empty = Payment { inputs: Vec::new(), outputs: Vec::new(), signatures: Vec::new() };
        let crowd = Message::Transactions(vec![Transaction::new(empty); 1 << 20]);
        assert_eq!(delivered_as(crowd, std::iter::repeat_n((12 << 20, vec![0]), 4)), [3, 0, 0]);
    }

    #[test]
    fn a_frame_has_only_so_many_messages() {
        let flood = std::iter::repeat_n((9, vec![0]), MAX_MESSAGES + 5);
        assert_eq!(delivered(flood.chain([(9, vec![0, 1])])), [MAX_MESSAGES, 1, 0]);
    }
}
