//! A leader that does none of a leader's work, though it runs and registers as usual.

use cycledger_protocol::Message;
use cycledger_protocol::message::Committee;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.deviated = stage.withhold(|stage, message| match message {
        Message::Commitment(slot, _) => stage.leads(*slot),
        Message::Committee(slot, Committee::TxList(_) | Committee::Propose(_) | Committee::Certified(_)) => {
            stage.leads(*slot)
        }
        _ => false,
    });
    // Others make up for these, so they are no offence by themselves.
    stage.withhold(|stage, message| match message {
        Message::Committee(slot, _) => stage.leads(*slot),
        Message::CrossShard(list) => stage.leads(list.certified.slot),
        Message::Result(delivery) => stage.leads(delivery.certified.slot),
        _ => false,
    });
}
