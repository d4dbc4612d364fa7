use cycledger_dashboard::{Dispatch, PAGE_OF_EVENTS, Routed};
use serde_json::json;

use crate::support::{Site, numbers, types};

#[tokio::test]
async fn events_come_a_page_at_a_time() {
    let site = Site::start().await;
    site.publish(1, vec![json!({ "type": "joined" }); PAGE_OF_EVENTS + 1]);
    let page = async |path: &str| numbers(site.get(path).await.json().as_array().unwrap());
    assert!(page("/api/events").await.into_iter().eq(0..1000));
    assert_eq!(page("/api/events?after=999").await, [1000, 1001]);
    assert!(page(&format!("/api/events?after={}", u64::MAX)).await.is_empty());
}

#[tokio::test]
async fn state_and_metrics_follow_faults_evictions_and_blocks() {
    let site = Site::start().await;
    site.publish(
        2,
        [
            json!({ "type": "round", "leaders": [0, 1] }),
            json!({ "type": "fault", "node": 1, "kind": "crash" }),
            json!({ "type": "eviction", "committee": 1, "leader": 1, "successor": 3, "charge": "silence" }),
            json!({ "type": "block", "transactions": 40, "reputation": [1.5, 0] }),
        ],
    );
    let state = site.get("/api/state").await.json();
    assert_eq!((&state["round"], &state["seq"], &state["leaders"]), (&json!(2), &json!(4), &json!([0, 3])));
    assert_eq!(state["faults"], json!({ "1": ["crash"] }));

    let metrics = site.get("/metrics").await.body;
    for line in [
        "# TYPE cycledger_blocks_total counter",
        "cycledger_transactions_total 40",
        r#"cycledger_charges_total{charge="silence"} 1"#,
        r#"cycledger_faults{kind="crash"} 1"#,
        r#"cycledger_reputation{node="0"} 1.5"#,
    ] {
        assert!(metrics.lines().any(|served| served == line), "{line} is not in\n{metrics}");
    }
}

#[tokio::test]
async fn the_past_is_the_round_under_way_at_a_tick() {
    let site = Site::start().await;
    for round in 1..=3 {
        site.publish(
            round,
            [json!({ "type": "round" }), json!({ "type": "joined" }), json!({ "type": "block" })],
        );
    }
    let past = site.get("/api/past?tick=250").await.json();
    assert_eq!(types(&past["history"]), ["started", "round", "block"]);
    assert_eq!(numbers(past["events"].as_array().unwrap()), [4, 5, 6]);
    assert_eq!(past["until"], 300);
}

#[tokio::test]
async fn a_flood_is_sampled_and_a_rare_message_beside_it_is_kept() {
    let site = Site::start().await;
    let mut sent: Vec<_> =
        (0..100).map(|from| Dispatch { from, kind: "echo", to: (100..200).collect(), bytes: 1 }).collect();
    sent.push(Dispatch { from: 7, kind: "accuse", to: vec![8, 9], bytes: 1 });
    site.feed.publish_traffic(5, sent);
    let flows = site.get("/api/traffic?from=0&to=9").await.json()["ticks"][0]["flows"].take();
    assert_eq!(flows[0]["pairs"], json!([[7, 8], [7, 9]]));
    assert_eq!((&flows[1]["messages"], flows[1]["pairs"].as_array().unwrap().len()), (&json!(10_000), 160));

    let among = site.get("/api/messages?from=5&to=5&nodes=7,9").await.json();
    assert_eq!(
        among["ticks"][0]["dispatches"],
        json!([{ "from": 7, "kind": "accuse", "to": [9], "bytes": 1 }])
    );
}

#[tokio::test]
async fn old_messages_are_forgotten() {
    let site = Site::start().await;
    for tick in 0..30 {
        site.feed
            .publish_traffic(tick, vec![Dispatch { from: 0, kind: "echo", to: vec![1; 500_000], bytes: 1 }]);
    }
    let answer = site.get("/api/traffic?from=0&to=1").await.json();
    assert!(answer["kept_from"].as_u64() > Some(1));
    assert_eq!(answer["ticks"], json!([]));
}

#[tokio::test]
async fn every_bad_request_gets_a_reason_as_json() {
    let site = Site::start().await;
    for (line, body, status) in [
        ("POST /api/commands", "pause", 400),
        ("POST /api/commands", "{}", 400),
        ("GET /api/commands", "", 405),
        ("GET /api/events?after=-1", "", 400),
        ("GET /api/blocks/2", "", 404),
        ("GET /api/blocks/two", "", 400),
        ("GET /api/messages?from=0&to=1&nodes=x", "", 400),
        ("GET /ws", "", 400),
    ] {
        let reply = site.request(line, &[], body).await;
        assert_eq!(reply.status, status, "{line}");
        assert!(reply.json()["error"].as_str().is_some_and(|why| !why.is_empty()), "{line}");
    }
}

#[tokio::test]
async fn the_page_and_its_modules_are_served() {
    let site = Site::start().await;
    assert!(site.get("/").await.body.contains("src/main.js"));
    assert_eq!(site.get("/src/main.js").await.status, 200);
}

#[tokio::test]
async fn a_message_on_its_way_to_a_node_that_stops_is_lost() {
    let site = Site::start().await;
    let dispatch = Dispatch { from: 0, kind: "vote", to: vec![1, 2, 3, 4], bytes: 1 };
    site.feed.publish_traffic(5, vec![Routed { dispatch, lost: vec![1], late: vec![(2, 8), (3, 8)] }]);
    let crash = |seq: u64, node: u16| {
        json!({ "seq": seq, "round": 1, "tick": 7, "type": "fault", "kind": "crash", "node": node })
            .to_string()
    };
    site.feed.publish(&[crash(0, 2), crash(1, 4)]).unwrap();

    let sent = site.get("/api/messages?from=5&to=5&nodes=0,1,2,3,4").await.json();
    let vote = &sent["ticks"][0]["dispatches"][0];
    assert_eq!((&vote["lost"], &vote["late"]), (&json!([1, 2]), &json!([[3, 8]])));
    let flow = site.get("/api/traffic?from=5&to=5").await.json()["ticks"][0]["flows"][0].take();
    assert_eq!((&flow["lost"], &flow["lost_pairs"]), (&json!(2), &json!([[0, 1], [0, 2]])));
}
