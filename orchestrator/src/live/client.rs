//! Finds a live testnet, and talks to its dashboard.

use anyhow::{Result, bail};
use futures_util::StreamExt;
use serde::Deserialize;
use serde_json::Value;
use tokio::net::TcpStream;
use tokio::time::{Duration, timeout};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::http::Uri;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async};

use super::registry;
use crate::command::Command;
use crate::event::Event;
use crate::names::{printable, quoted};
use crate::scenario::Invalid;
use crate::terminal::output::{self, Style};

const TOKEN_VARIABLE: &str = "CYCLEDGER_TOKEN";
/// For a question that the dashboard answers by itself.
const QUICK_SECONDS: u64 = 5;
/// For a command, which waits for the tick under way.
const PATIENT_SECONDS: u64 = 120;

/// The flag that says which testnet is meant.
#[derive(clap::Args)]
pub struct Which {
    /// The dashboard's link. Where commands need the presenter's token, set CYCLEDGER_TOKEN
    /// [default: the only testnet running]
    #[arg(long)]
    url: Option<String>,
}

/// The part of `/api/state` that the terminal needs.
#[derive(Deserialize)]
pub struct State {
    pub run: String,
    pub name: String,
    pub seq: u64,
    pub round: u32,
    pub nodes: u32,
    pub paused: bool,
    pub finished: bool,
}

pub struct Client {
    /// Host and port.
    authority: String,
    token: Option<String>,
}

impl Which {
    pub fn client(&self) -> Result<Client> {
        match &self.url {
            Some(url) => Client::at(url),
            None => only_testnet(),
        }
    }
}

fn only_testnet() -> Result<Client> {
    match registry::running()?.as_slice() {
        [] => bail!(Invalid::because(
            "no testnet is running; start one with `cycledger up`, or name one with --url"
        )),
        [url] => Client::at(url),
        urls => {
            let name = |url: &str| {
                Client::at(url).and_then(|client| client.state()).map(|state| printable(&state.name))
            };
            let list = urls.iter().map(|url| format!("\n  --url {url}   {}", name(url).unwrap_or_default()));
            bail!(Invalid::because(format!(
                "several testnets are running; choose one:{}",
                list.collect::<String>()
            )))
        }
    }
}

impl Client {
    fn at(url: &str) -> Result<Self> {
        let (address, fragment) = url.trim().split_once('#').unwrap_or((url.trim(), ""));
        let uri =
            address.parse::<Uri>().ok().filter(|uri| matches!(uri.scheme_str(), None | Some("http" | "ws")));
        let Some(authority) = uri.and_then(|uri| uri.authority().map(ToString::to_string)) else {
            bail!(Invalid::because(format!(
                "{} is no dashboard's link; one looks like http://127.0.0.1:7700/",
                quoted(address)
            )));
        };
        let token = fragment.split('&').find_map(|field| field.strip_prefix("token=")).map(str::to_owned);
        if token.is_some() {
            let message =
                format!("other users of this machine can see a token in --url; set {TOKEN_VARIABLE} instead");
            output::notice(Style::Doubtful, "warning", message);
        }
        Ok(Self { authority, token: token.or_else(|| std::env::var(TOKEN_VARIABLE).ok()) })
    }

    pub fn state(&self) -> Result<State> {
        self.ask(minreq::get(format!("http://{}/api/state", self.authority)).with_timeout(QUICK_SECONDS))
    }

    /// Gives a command, and returns the events that it caused at once.
    pub fn command(&self, command: &Command) -> Result<Vec<Event>> {
        #[derive(Deserialize)]
        struct Done {
            events: Vec<Event>,
        }
        // This fails fast where the address is some other program's, which then gets no command or token.
        self.state()?;
        let request = minreq::post(format!("http://{}/api/commands", self.authority))
            .with_timeout(PATIENT_SECONDS)
            .with_header("Content-Type", "application/json")
            .with_headers(
                self.token.as_ref().map(|token| ("Authorization", format!("Bearer {}", token.trim()))),
            )
            .with_body(serde_json::to_string(command)?);
        Ok(self.ask::<Done>(request)?.events)
    }

    fn ask<T: serde::de::DeserializeOwned>(&self, request: minreq::Request) -> Result<T> {
        let response = request.with_max_redirects(0).send().map_err(|error| self.unreachable(error))?;
        let body: Value = serde_json::from_slice(response.as_bytes()).unwrap_or_default();
        if let Some(why) = body["error"].as_str() {
            let needs_token = why.contains("token");
            let cure = format!("; set {TOKEN_VARIABLE} to what follows `#token=` in the presenter's link");
            bail!(Invalid::because(printable(why) + if needs_token { &cure } else { "" }));
        }
        Ok(serde_json::from_value(body).map_err(|_| self.unreachable("something else answered"))?)
    }

    fn unreachable(&self, cause: impl std::fmt::Display) -> Invalid {
        let cause = printable(&cause.to_string());
        Invalid::because(format!(
            "no testnet at http://{}/ ({cause}); use the link that `cycledger up` printed",
            self.authority
        ))
    }

    /// Every event after number `after`, as it comes.
    pub async fn follow(&self, after: u64) -> Result<Events> {
        let connecting = connect_async(format!("ws://{}/ws?after={after}", self.authority));
        let connected = timeout(Duration::from_secs(QUICK_SECONDS), connecting).await;
        let (socket, _) =
            connected.map_err(|error| self.unreachable(error))?.map_err(|error| self.unreachable(error))?;
        Ok(Events(socket))
    }
}

pub struct Events(WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Events {
    /// The next batch, or `None` once the testnet is gone. Events of a newer version than ours are left out.
    pub async fn next(&mut self) -> Option<Vec<Event>> {
        loop {
            if let Message::Text(text) = self.0.next().await?.ok()? {
                let batch: Vec<Value> = serde_json::from_str(&text).ok()?;
                return Some(
                    batch.into_iter().filter_map(|event| serde_json::from_value(event).ok()).collect(),
                );
            }
        }
    }
}
