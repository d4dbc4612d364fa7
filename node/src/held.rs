//! Messages that came in a frame with others, but that a fault on their kind delays or loses.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::{Message, MessageKind, NodeId, Tick};

use crate::frame::FrameId;

/// One kind of message in a frame that is not due when the frame is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Split {
    pub frame: FrameId,
    pub kind: MessageKind,
    /// `None` if those messages are lost.
    pub due: Option<Tick>,
}

/// What waits at a receiver after the rest of its frame has been handled. Both engines use it.
#[derive(Clone, Default)]
pub struct Held(Vec<(Tick, FrameId, Arc<Message>)>);

impl Held {
    /// The inbox of `tick`, in the order of its frames: what has `arrived` and is not split off, and what
    /// was held until now. A split of something held replaces its fate.
    pub fn inbox(
        &mut self,
        tick: Tick,
        splits: &[Split],
        arrived: Vec<(FrameId, Arc<Message>)>,
    ) -> Vec<(NodeId, Arc<Message>)> {
        let split_of = |frame: FrameId, message: &Message| {
            splits.iter().find(|split| split.frame == frame && split.kind == message.kind())
        };
        self.0.retain_mut(|(due, frame, message)| {
            split_of(*frame, message).is_none_or(|split| split.due.map(|later| *due = later).is_some())
        });
        let released = self.0.extract_if(.., |(due, ..)| *due <= tick);
        let mut inbox = Vec::with_capacity(arrived.len());
        inbox.extend(released.map(|(_, frame, message)| (frame, message)));
        for (frame, message) in arrived {
            match split_of(frame, &message) {
                None => inbox.push((frame, message)),
                Some(split) => self.0.extend(split.due.map(|due| (due, frame, message))),
            }
        }
        inbox.sort_by_key(|(frame, _)| *frame);
        inbox.into_iter().map(|(frame, message)| (frame.from, message)).collect()
    }
}

#[cfg(test)]
mod tests {
    use cycledger_protocol::message::Ask;

    use super::*;

    #[test]
    fn one_kind_is_late_or_lost_and_the_rest_of_its_frame_is_not() {
        let frame = |from| FrameId { from, incarnation: 0, tick: 4 };
        let sent = |from| {
            [Message::Ask(1, Ask::Lists), Message::Transactions(Vec::new())]
                .map(|it| (frame(from), it.into()))
        };
        let splits = [(1, Some(7)), (2, None)].map(|(from, due)| Split {
            frame: frame(from),
            kind: MessageKind::Ask,
            due,
        });
        let mut held = Held::default();
        let mut kinds = |tick, splits: &[Split], arrived| -> Vec<_> {
            held.inbox(tick, splits, arrived).iter().map(|(from, it)| (*from, it.kind().name())).collect()
        };

        let first = kinds(5, &splits, [sent(1), sent(2), sent(3)].concat());
        assert_eq!(first, [(1, "transactions"), (2, "transactions"), (3, "ask"), (3, "transactions")]);
        assert_eq!(kinds(6, &[], Vec::new()), []);
        assert_eq!(kinds(7, &[], Vec::new()), [(1, "ask")]);
        assert_eq!(kinds(99, &[], Vec::new()), []);
    }
}
