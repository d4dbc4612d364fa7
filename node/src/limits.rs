//! What one node may send in one tick, on either engine. What goes past a limit is not sent: the sender's loss.

use std::collections::BTreeMap;

use cycledger_protocol::{MAX_FRAME, NodeId};

use crate::Turn;

/// The most messages to one peer.
pub const MAX_MESSAGES: usize = 1 << 16;
/// The most to all peers together, which bounds the node's report.
const MAX_DELIVERIES: usize = 1 << 22;

pub(crate) fn apply(turn: &mut Turn) {
    let sent = &mut turn.report.sent;
    let deliveries: usize = sent.iter().map(|it| it.to.len()).sum();
    let bytes: usize = sent.iter().map(|it| it.to.len() * it.bytes as usize).sum();
    if deliveries <= MAX_MESSAGES && bytes <= MAX_FRAME {
        return;
    }
    let (mut frames, mut left) = (BTreeMap::<NodeId, (usize, usize)>::new(), MAX_DELIVERIES);
    for (dispatch, sent) in turn.dispatches.iter_mut().zip(sent.iter_mut()) {
        dispatch.to.retain(|&peer| {
            let (messages, bytes) = frames.entry(peer).or_default();
            let fits = left > 0 && *messages < MAX_MESSAGES && *bytes + sent.bytes as usize <= MAX_FRAME;
            if fits {
                (left, *messages, *bytes) = (left - 1, *messages + 1, *bytes + sent.bytes as usize);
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

    use cycledger_protocol::{Message, MessageKind};

    use super::*;
    use crate::{Dispatch, Sent};

    /// How many messages reach each of three peers, when the node sends ones of these sizes to these peers.
    fn delivered(all: impl Iterator<Item = (usize, Vec<NodeId>)>) -> [usize; 3] {
        let (mut turn, message) = (Turn::default(), Arc::new(Message::Transactions(Vec::new())));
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
    fn a_frame_has_only_so_many_messages() {
        let flood = std::iter::repeat_n((9, vec![0]), MAX_MESSAGES + 5);
        assert_eq!(delivered(flood.chain([(9, vec![0, 1])])), [MAX_MESSAGES, 1, 0]);
    }
}
