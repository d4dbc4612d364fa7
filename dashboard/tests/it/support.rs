use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use cycledger_dashboard::{Access, Answer, Dashboard, Feed, Mode, Preset, Testnet};
use futures_util::StreamExt;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async};

/// A testnet that is only a log, and takes any command that has a `type`.
#[derive(Default)]
pub struct Log {
    events: Mutex<Vec<String>>,
    pub commands: Mutex<Vec<Value>>,
}

impl Testnet for Log {
    fn events(&self, first: u64, limit: usize) -> Answer<'_, Vec<String>> {
        let events = self.events.lock().unwrap().iter().skip(first as usize).take(limit).cloned().collect();
        Box::pin(async { Ok(events) })
    }

    fn block(&self, round: u32) -> Answer<'_, Option<String>> {
        Box::pin(async move { Ok((round == 1).then(|| json!({ "round": 1 }).to_string())) })
    }

    fn scenario(&self, _: u32) -> Answer<'_, String> {
        Box::pin(async { Ok("seed = 7\n".to_owned()) })
    }

    fn command(&self, command: Value) -> Answer<'_, Value> {
        Box::pin(async move {
            command.get("type").ok_or("a command needs a type")?;
            self.commands.lock().unwrap().push(command);
            Ok(json!({}))
        })
    }

    fn presets(&self) -> Vec<Preset> {
        Vec::new()
    }
}

pub struct Site {
    pub address: SocketAddr,
    pub log: Arc<Log>,
    pub feed: Arc<Feed>,
    pub dashboard: Dashboard,
}

pub struct Reply {
    pub status: u16,
    pub body: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

impl Site {
    pub async fn start() -> Site {
        Site::with(Access::default()).await
    }

    pub async fn with(access: Access) -> Site {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, log) = (listener.local_addr().unwrap(), Arc::new(Log::default()));
        let feed = Feed::new(Mode::Live, log.clone());
        let site = Site { address, log, dashboard: Dashboard::serve(listener, access, feed.clone()), feed };
        site.publish(1, [json!({ "type": "started", "name": "test", "nodes": 4 })]);
        site
    }

    /// Numbers the events and publishes them as one batch, at tick 100 × `round`.
    pub fn publish(&self, round: u32, events: impl IntoIterator<Item = Value>) {
        let mut log = self.log.events.lock().unwrap();
        let first = log.len();
        for mut event in events {
            (event["seq"], event["round"], event["tick"]) =
                (log.len().into(), round.into(), (100 * round).into());
            log.push(event.to_string());
        }
        self.feed.publish(&log[first..]).unwrap();
    }

    /// Publishes more than memory and any socket's buffers hold. Returns the last event's number.
    pub fn flood(&self) -> u64 {
        let filler = json!({ "type": "joined", "padding": "x".repeat(700) });
        for round in 1..=30 {
            self.publish(round, [json!({ "type": "round" })]);
            self.publish(round, vec![filler.clone(); 1000]);
            self.publish(round, [json!({ "type": "block" })]);
        }
        self.log.events.lock().unwrap().len() as u64 - 1
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.request(&format!("GET {path}"), &[], "").await
    }

    pub async fn request(&self, line: &str, headers: &[&str], body: &str) -> Reply {
        let mut head = format!("{line} HTTP/1.1\r\nConnection: close\r\nContent-Length: {}\r\n", body.len());
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            head += &format!("Host: {}\r\n", self.address);
        }
        headers.iter().for_each(|header| head += &format!("{header}\r\n"));
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(format!("{head}\r\n{body}").as_bytes()).await.unwrap();
        let mut answer = Vec::new();
        // A server that refuses a body unread may reset the connection after its answer.
        stream.read_to_end(&mut answer).await.ok();
        let answer = String::from_utf8(answer).unwrap();
        Reply {
            status: answer[9..12].parse().unwrap(),
            body: answer.split_once("\r\n\r\n").unwrap().1.to_owned(),
        }
    }

    pub async fn viewer(&self, query: &str) -> Viewer {
        self.try_viewer(query, &[]).await.unwrap()
    }

    /// A websocket, or the status with which it was refused.
    pub async fn try_viewer(&self, query: &str, headers: &[(&'static str, &str)]) -> Result<Viewer, u16> {
        let mut request = format!("ws://{}/ws{query}", self.address).into_client_request().unwrap();
        for (name, value) in headers {
            request.headers_mut().insert(*name, value.parse().unwrap());
        }
        match connect_async(request).await {
            Ok((socket, _)) => Ok(Viewer(socket)),
            Err(Error::Http(response)) => Err(response.status().as_u16()),
            Err(error) => panic!("{error}"),
        }
    }
}

#[derive(Debug)]
pub struct Viewer(pub WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Viewer {
    /// The next frame's events; none once the server has closed the socket.
    pub async fn frame(&mut self) -> Vec<Value> {
        match self.0.next().await {
            Some(Ok(Message::Text(text))) => serde_json::from_str(&text).unwrap(),
            _ => Vec::new(),
        }
    }

    /// Every event up to and including number `last`.
    pub async fn through(&mut self, last: u64) -> Vec<Value> {
        let mut events: Vec<Value> = Vec::new();
        while events.last().is_none_or(|event| event["seq"] != last) {
            let frame = self.frame().await;
            assert!(!frame.is_empty(), "the feed ended before event {last}");
            events.extend(frame);
        }
        events
    }
}

pub fn numbers(events: &[Value]) -> Vec<u64> {
    events.iter().map(|event| event["seq"].as_u64().unwrap()).collect()
}

pub fn types(events: &Value) -> Vec<&str> {
    events.as_array().unwrap().iter().map(|event| event["type"].as_str().unwrap()).collect()
}
