//! A leader that sends its cross-shard lists to the destination's partial set alone, so that the leader there
//! seems to conceal them.

use cycledger_protocol::Message;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    let context = stage.context;
    let is_leader =
        |node| context.roster().key_seat(node).is_some_and(|(it, _)| context.leader(it) == Some(node));
    let own = stage.take(|stage, message| {
        matches!(message, Message::CrossShard(list) if stage.leads(list.certified.slot)).then_some(())
    });
    for (mut dispatch, ()) in own {
        stage.deviated |= dispatch.to.iter().any(|&node| is_leader(node));
        dispatch.to.retain(|&node| !is_leader(node));
        stage.outbox.push(dispatch);
    }
}
