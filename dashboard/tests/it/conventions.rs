//! What browsers and proxies expect of a server, and fairness among visitors.

use futures_util::StreamExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpSocket;
use tokio_tungstenite::tungstenite::Message;

use crate::support::{Site, Viewer};

/// The whole answer to a request from this loopback address.
async fn answer(site: &Site, from: &str, path: &str, header: &str) -> String {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(format!("{from}:0").parse().unwrap()).unwrap();
    let mut stream = socket.connect(site.address).await.unwrap();
    let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{header}\r\n");
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).await.unwrap();
    answer
}

async fn close_code(mut viewer: Viewer) -> u16 {
    loop {
        if let Message::Close(frame) = viewer.0.next().await.unwrap().unwrap() {
            return frame.unwrap().code.into();
        }
    }
}

#[tokio::test]
async fn a_file_that_the_browser_has_is_not_sent_again() {
    let site = Site::start().await;
    let first = answer(&site, "127.0.0.1", "/", "").await;
    let tag = first.lines().find_map(|line| line.strip_prefix("etag: ")).unwrap();
    let held = format!("If-None-Match: \"older\", W/{tag}\r\n");

    let again = answer(&site, "127.0.0.1", "/", &held).await;
    assert!(
        again.starts_with("HTTP/1.1 304") && again.ends_with("\r\n\r\n") && again.contains(tag),
        "{again}"
    );
    assert!(answer(&site, "127.0.0.1", "/src/main.js", &held).await.starts_with("HTTP/1.1 200"));
}

#[tokio::test]
async fn a_websocket_ends_with_a_close_frame_that_says_why() {
    let site = Site::start().await;
    let mut viewer = site.viewer("").await;
    viewer.frame().await;
    site.dashboard.show(site.feed.clone());
    assert_eq!(close_code(viewer).await, 1012);

    let mut viewer = site.viewer("").await;
    viewer.frame().await;
    assert_eq!(tokio::join!(close_code(viewer), site.dashboard.close()).0, 1001);
}

#[tokio::test]
async fn a_refusal_names_the_host_and_the_flag_that_admits_it() {
    let refused = Site::start().await.request("GET /", &["Host: lectern.local:7700"], "").await;
    assert!(
        refused.body.contains("`lectern.local:7700`")
            && refused.body.contains("--allow-host lectern.local\"")
    );
}

/// Linux answers on all of 127.0.0.0/8, which gives a test a second visitor.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn one_visitors_flood_is_refused_while_another_is_served() {
    let site = Site::start().await;
    let ask = |from| answer(&site, from, "/api/events", "");
    let mut flood: futures_util::stream::FuturesUnordered<_> = (0..64).map(|_| ask("127.0.0.2")).collect();
    let refusal = loop {
        match flood.next().await.unwrap() {
            served if served.starts_with("HTTP/1.1 200") => flood.push(ask("127.0.0.2")),
            refusal => break refusal,
        }
    };

    assert!(refusal.starts_with("HTTP/1.1 429") && refusal.contains("retry-after: 1"), "{refusal}");
    for answer in futures_util::future::join_all((0..20).map(|_| ask("127.0.0.3"))).await {
        assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
    }
}
