use std::sync::Arc;

use cycledger_dashboard::{Clock, Dispatch, Feed, Mode};
use serde_json::json;

use crate::support::{Log, Site, numbers, types};

#[tokio::test]
async fn a_new_viewer_gets_a_snapshot_and_then_what_follows() {
    let site = Site::start().await;
    site.publish(1, [json!({ "type": "round" }), json!({ "type": "phase", "phase": "intra" })]);
    let mut viewer = site.viewer("").await;
    let snapshot = viewer.frame().await.remove(0);
    assert_eq!(
        (&snapshot["type"], &snapshot["seq"], &snapshot["phase"]),
        (&json!("snapshot"), &json!(2), &json!("intra"))
    );
    assert_eq!(
        (types(&snapshot["history"]), types(&snapshot["events"])),
        (vec!["started"], vec!["round", "phase"])
    );

    site.publish(1, [json!({ "type": "block" })]);
    assert_eq!(numbers(&viewer.frame().await), [3]);
}

#[tokio::test]
async fn a_viewer_resumes_in_mid_batch_without_gap_or_repeat() {
    let site = Site::start().await;
    site.publish(1, vec![json!({ "type": "joined" }); 4]);
    site.publish(1, [json!({ "type": "block" })]);
    assert_eq!(numbers(&site.viewer("?after=2").await.through(5).await), [3, 4, 5]);
}

#[tokio::test]
async fn a_stalled_viewer_holds_up_nobody_and_later_misses_nothing() {
    let site = Site::start().await;
    let (mut stalled, mut reading) = (site.viewer("?after=0").await, site.viewer("?after=0").await);
    let last = site.flood();
    assert!(numbers(&reading.through(last).await).into_iter().eq(1..=last));
    assert!(numbers(&stalled.through(last).await).into_iter().eq(1..=last));
}

#[tokio::test]
async fn a_viewer_that_did_not_ask_for_everything_skips_ahead_with_a_snapshot() {
    let site = Site::start().await;
    let mut viewer = site.viewer("").await;
    viewer.frame().await;
    let last = site.flood();
    let events = viewer.through(last).await;
    assert_eq!(events.last().unwrap()["type"], "snapshot");
    assert!(events.len() < last as usize / 2);
}

#[tokio::test]
async fn a_snapshot_keeps_what_still_stands_and_200_rounds_of_the_rest() {
    let site = Site::start().await;
    let fault = |kind: &str, change: &str| json!({ "type": change, "node": 1, "kind": kind });
    site.publish(
        1,
        [json!({ "type": "round" }), fault("crash", "fault"), fault("lie", "fault"), fault("lie", "healed")],
    );
    site.publish(1, [json!({ "type": "violation", "name": "agreement" }), json!({ "type": "eviction" })]);
    for round in 2..=300 {
        site.publish(
            round,
            [json!({ "type": "round" }), json!({ "type": "joined" }), json!({ "type": "block" })],
        );
    }
    let history = site.viewer("").await.frame().await[0]["history"].take();
    assert_eq!(types(&history)[..3], ["started", "fault", "violation"]);
    assert_eq!(history[1]["kind"], "crash");
    assert_eq!(types(&history)[3..], ["round", "block"].repeat(200));
}

#[tokio::test]
async fn the_clock_and_traffic_go_only_to_a_viewer_that_asks() {
    let site = Site::start().await;
    site.feed.publish_traffic(100, vec![Dispatch { from: 0, kind: "echo", to: vec![1, 2], bytes: 10 }]);
    site.feed.set_clock(Clock { tick: 100, paused: true, ..Clock::default() });
    let mut plain = site.viewer("?after=0").await;
    let clock = site.viewer("?after=0&clock=true").await.frame().await.remove(0);
    assert_eq!((&clock["type"], &clock["paused"]), (&json!("clock"), &json!(true)));
    assert_eq!(
        clock["traffic"]["flows"],
        json!([{ "kind": "echo", "messages": 2, "bytes": 20, "pairs": [[0, 1], [0, 2]] }])
    );

    site.publish(1, [json!({ "type": "block" })]);
    assert_eq!(plain.frame().await[0]["type"], "block");
}

#[tokio::test]
async fn another_run_closes_the_feed_and_starts_viewers_afresh() {
    let site = Site::start().await;
    let mut viewer = site.viewer("").await;
    let old_run = viewer.frame().await[0]["run"].take();
    let next = Feed::new(Mode::Live, Arc::new(Log::default()));
    next.publish(
        &[json!({ "seq": 0, "round": 1, "tick": 0, "type": "started", "name": "next" }).to_string()],
    )
    .unwrap();
    site.dashboard.show(next);
    assert!(viewer.frame().await.is_empty());

    let mut viewer = site.viewer(&format!("?after=0&run={}", old_run.as_str().unwrap())).await;
    assert_eq!(viewer.frame().await[0]["name"], "next");
}
