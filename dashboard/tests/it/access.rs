use cycledger_dashboard::{Access, MAX_BODY_BYTES, MAX_VIEWERS};
use futures_util::SinkExt;

use crate::support::Site;

const PAUSE: &str = r#"{"type": "pause"}"#;

#[tokio::test]
async fn a_foreign_host_is_refused_on_every_route() {
    let site = Site::start().await;
    for path in ["/", "/api/state", "/api/events", "/metrics", "/ws", "/nowhere"] {
        for host in ["Host: other.example", "Host: localhost.other.example", "Host: 192.0.2.1", "Host:"] {
            assert_eq!(site.request(&format!("GET {path}"), &[host], "").await.status, 403, "{path} {host}");
        }
    }
}

#[tokio::test]
async fn local_names_and_allowed_ones_are_served() {
    let site = Site::with(Access { hosts: vec!["lectern.local".into()], token: None }).await;
    for host in ["Host: localhost:9000", "Host: 127.0.0.1", "Host: [::1]:7700", "Host: Lectern.local:7700"] {
        assert_eq!(site.request("GET /api/state", &[host], "").await.status, 200, "{host}");
    }
}

#[tokio::test]
async fn another_web_page_can_neither_command_nor_read() {
    let site = Site::start().await;
    for origin in ["http://other.example", "http://127.0.0.1:1", "null"] {
        let header = format!("Origin: {origin}");
        assert_eq!(site.request("POST /api/commands", &[&header], PAUSE).await.status, 403);
        assert_eq!(site.request("GET /api/state", &[&header], "").await.status, 403);
        assert_eq!(site.try_viewer("", &[("Origin", origin)]).await.unwrap_err(), 403);
    }
    assert!(site.log.commands.lock().unwrap().is_empty());
    assert!(site.try_viewer("", &[("Origin", &format!("http://{}", site.address))]).await.is_ok());
}

#[tokio::test]
async fn with_a_token_anyone_may_look_and_only_the_presenter_command() {
    let site = Site::with(Access { token: Some("secret".into()), hosts: Vec::new() }).await;
    assert_eq!(site.get("/api/state").await.json()["may_command"], false);
    assert_eq!(site.viewer("").await.frame().await[0]["type"], "snapshot");
    for header in ["Accept: */*", "Authorization: Bearer secre", "Authorization: Bearer secrets"] {
        let refused = site.request("POST /api/commands", &[header], PAUSE).await;
        assert_eq!(refused.status, 403);
        assert!(refused.body.contains("view-only"));
    }
    assert!(site.log.commands.lock().unwrap().is_empty());

    assert_eq!(
        site.request("POST /api/commands", &["Authorization: Bearer secret"], PAUSE).await.status,
        200
    );
    assert_eq!(site.log.commands.lock().unwrap().len(), 1);
}

#[tokio::test]
async fn a_body_past_the_limit_is_refused_with_the_limit() {
    let site = Site::start().await;
    let padded = |length: usize| PAUSE.to_owned() + &" ".repeat(length - PAUSE.len());
    assert_eq!(site.request("POST /api/commands", &[], &padded(MAX_BODY_BYTES)).await.status, 200);
    let refused = site.request("POST /api/commands", &[], &padded(MAX_BODY_BYTES + 1)).await;
    assert_eq!(refused.status, 413);
    assert!(refused.json()["error"].as_str().unwrap().contains("65536"));
}

#[tokio::test]
async fn a_viewer_past_the_limit_is_turned_away_until_one_leaves() {
    let site = Site::start().await;
    let mut viewers = Vec::new();
    for _ in 0..MAX_VIEWERS {
        viewers.push(site.viewer("?after=0").await);
    }
    assert_eq!(site.try_viewer("", &[]).await.unwrap_err(), 503);
    viewers.pop();
    while site.try_viewer("", &[]).await.is_err() {}
}

#[tokio::test]
async fn a_viewer_that_sends_a_long_message_is_dropped() {
    let site = Site::start().await;
    let mut viewer = site.viewer("?after=0").await;
    viewer.0.send("x".repeat(2000).into()).await.unwrap();
    assert!(viewer.frame().await.is_empty());
}

#[tokio::test]
async fn no_file_outside_the_page_is_served() {
    let site = Site::start().await;
    for path in ["/../Cargo.toml", "/src/../../Cargo.toml", "/%2e%2e/Cargo.toml"] {
        assert_eq!(site.get(path).await.status, 404, "{path}");
    }
}
