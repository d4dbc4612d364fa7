//! A whole node, for a debugger.

use std::sync::Arc;

use super::{Node, Role};
use crate::status::Status;
use crate::{Message, MessageKind, NodeId, Tick};

impl Node {
    /// The node as it stands when its clock reads `now`, which is before its next timer.
    pub fn status(&self, now: Tick) -> Status {
        let context = &self.context;
        let mut status = Status::of(context);
        match &self.role {
            Role::Member(member) => member.describe(context, now, &mut status),
            Role::Referee(referee) => referee.describe(context, now, &mut status),
            Role::Unseated => {
                status.progress = "It has no seat in this round.".into();
                if context.block().is_none() {
                    let says = format!("block {}, which may seat it again", context.round());
                    status.wait(MessageKind::Block, says, self.contacts(), None);
                }
            }
        }
        if status.waiting_for.is_empty() {
            status.wait_until("the next round", context.at(context.schedule.period()));
        }
        status
    }

    /// The messages that came early, each with the tick at which the node turns to it, and its sender.
    pub fn held_back(&self) -> &[(Tick, NodeId, Arc<Message>)] {
        self.gate.held()
    }
}
