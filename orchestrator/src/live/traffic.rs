//! What the nodes sent, and what became of each copy, as the map and the diagrams show it.

use anyhow::Result;
use cycledger_dashboard::answers::Fate;
use cycledger_dashboard::{Dispatch, Feed, Routed};
use cycledger_protocol::Tick;
use cycledger_testnet::Testnet;

use super::debugger::Debugger;
use crate::past::{Letter, Letters, Visit, travel_times};

/// A replay's messages are found this many ticks at a time, so that viewers' questions come in between.
const STRETCH: Tick = 500;

/// The messages of the last tick. The feed itself finds those that a later crash cuts off.
pub fn dispatches(testnet: &Testnet) -> Vec<Routed> {
    let takes = travel_times(testnet);
    let mut routed = Vec::new();
    for (from, sent) in testnet.traffic() {
        let (kind, to) = (sent.kind.name(), sent.to.clone());
        let mut one = Routed::from(Dispatch { from: *from, kind, to, bytes: sent.bytes });
        for &to in &sent.to {
            match takes(*from, to, sent.kind) {
                None => one.lost.push(to),
                Some(1) => {}
                Some(ticks) => one.late.push((to, testnet.tick() + ticks)),
            }
        }
        routed.push(one);
    }
    routed
}

/// Publishes the messages of a recorded run as far as `feed` has it, or until the feed can hold no more.
pub async fn find_messages(debugger: &Debugger, feed: &Feed) -> Result<()> {
    let (mut from, (_, last)) = (feed.first_tick(), feed.position());
    while from < last && feed.has_room_for_traffic() {
        let stretch = async move |past: &mut Visit<'_>| {
            let Letters { letters, loss, .. } = past.letters(from..=from + STRETCH - 1).await?;
            let ticks = letters.chunk_by(|one, next| one.tick == next.tick);
            let ticks: Vec<(Tick, Vec<_>)> =
                ticks.map(|all| (all[0].tick, all.iter().map(routed).collect())).collect();
            Ok((ticks, loss))
        };
        let (ticks, loss) = debugger.ask(false, stretch).await?;
        for (tick, sent) in ticks.into_iter().take_while(|_| feed.has_room_for_traffic()) {
            feed.publish_traffic(tick, sent);
        }
        loss.map_or(Ok(()), Err)?;
        from += STRETCH;
    }
    Ok(())
}

fn routed(letter: &&Letter) -> Routed {
    let copies = || letter.copies.iter();
    let (kind, to) = (letter.message.kind().name(), copies().map(|copy| copy.to).collect());
    let late = copies().filter(|copy| copy.fate != Fate::Lost && copy.at > letter.tick + 1);
    Routed {
        dispatch: Dispatch { from: letter.from, kind, to, bytes: letter.bytes },
        lost: copies().filter(|copy| copy.fate == Fate::Lost).map(|copy| copy.to).collect(),
        late: late.map(|copy| (copy.to, copy.at)).collect(),
    }
}
