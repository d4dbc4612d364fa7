//! `GET /ws`: each viewer follows the feed at its own speed, and holds nothing but its place in it.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, Utf8Bytes, WebSocket, WebSocketUpgrade, close_code};
use axum::extract::{ConnectInfo, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use serde::Deserialize;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::feed::Feed;
use crate::listener::Arrival;
use crate::refusal::Refusal;
use crate::site::Site;
use crate::snapshot;

/// How many websockets may be open at once.
pub const MAX_VIEWERS: usize = 256;
/// Viewers have nothing to say but pings and goodbyes.
const MAX_INCOMING_BYTES: usize = 1024;
/// A viewer that did not ask for every event gets a fresh snapshot when it is this many behind.
const FAR_BEHIND: u64 = 20_000;
/// At full speed, ticks are gathered for this long, so that viewers cost few wake-ups.
const GATHER: Duration = Duration::from_millis(50);
/// The clock is repeated this often, so that a page can tell a pause from a dead link.
const HEARTBEAT: Duration = Duration::from_secs(5);
/// How long a viewer has to answer a close frame.
const FAREWELL: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
pub struct Wishes {
    after: Option<u64>,
    /// The run that `after` counts in. Naming it also says that a snapshot is welcome instead.
    run: Option<String>,
    #[serde(default)]
    clock: bool,
}

pub async fn upgrade(
    State(site): State<Arc<Site>>,
    ConnectInfo(arrival): ConnectInfo<Arrival>,
    Query(wishes): Query<Wishes>,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refusal> {
    let seat = site.seats.take(arrival.other_machine()).ok_or_else(|| {
        let why = match site.seats.taken() {
            MAX_VIEWERS => format!("all {MAX_VIEWERS} viewers' places are taken"),
            _ => format!("{} already holds half of the viewers' places; close some tabs", arrival.from),
        };
        Refusal(StatusCode::SERVICE_UNAVAILABLE, why)
    })?;
    let upgrade = upgrade
        .read_buffer_size(MAX_INCOMING_BYTES)
        .max_frame_size(MAX_INCOMING_BYTES)
        .max_message_size(MAX_INCOMING_BYTES);
    Ok(upgrade.on_upgrade(async move |socket| {
        serve(socket, &site, wishes).await;
        drop(seat);
    }))
}

async fn serve(socket: WebSocket, site: &Site, wishes: Wishes) {
    let (mut sink, mut incoming) = socket.split();
    let mut feeds = site.feed.subscribe();
    let feed = feeds.borrow_and_update().clone();
    let skips = wishes.after.is_none() || wishes.run.is_some();
    let after = wishes.after.filter(|_| wishes.run.is_none_or(|run| run == feed.run));
    let viewer = Viewer {
        feed: &feed,
        sink: &mut sink,
        next: after.map(|after| after.saturating_add(1)),
        skips,
        wants_clock: wishes.clock,
        last_pulse: None,
    };
    let (code, reason) = tokio::select! {
        followed = viewer.follow(site.closing.subscribe()) => match followed {
            Ok(()) => (close_code::AWAY, "the dashboard has stopped"),
            Err(_) => (close_code::ERROR, "these events are no longer in the run's record"),
        },
        _ = feeds.changed() => (close_code::RESTART, "another run has started"),
        () = until_closed(&mut incoming) => (close_code::POLICY, "a viewer sends nothing but pings"),
    };
    let farewell = async {
        // This fails, harmlessly, if the viewer has closed first.
        sink.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await.ok();
        sink.close().await.ok();
        until_closed(&mut incoming).await;
    };
    timeout(FAREWELL, farewell).await.ok();
}

async fn until_closed(incoming: &mut SplitStream<WebSocket>) {
    while let Some(Ok(_)) = incoming.next().await {}
}

type Ended = Box<dyn Error + Send + Sync>;

struct Viewer<'a> {
    feed: &'a Feed,
    sink: &'a mut SplitSink<WebSocket, Message>,
    /// The first event that it has not been sent; none before its snapshot.
    next: Option<u64>,
    skips: bool,
    wants_clock: bool,
    last_pulse: Option<Utf8Bytes>,
}

impl Viewer<'_> {
    /// Returns once the dashboard is closing, and the viewer has had everything.
    async fn follow(mut self, mut closing: watch::Receiver<bool>) -> Result<(), Ended> {
        let mut changes = self.feed.changes();
        loop {
            let is_last = *closing.borrow_and_update();
            // Taken first, so that the clock is never ahead of the events sent before it.
            let pulse = self.wants_clock.then(|| self.feed.pulse());
            self.catch_up().await?;
            if let Some(pulse) = pulse.filter(|pulse| self.last_pulse.as_ref() != Some(pulse)) {
                self.sink.feed(Message::Text(pulse.clone())).await?;
                self.last_pulse = Some(pulse);
            }
            self.sink.flush().await?;
            if is_last {
                return Ok(());
            }
            sleep(GATHER).await;
            tokio::select! {
                _ = changes.changed() => {}
                _ = closing.changed() => {}
                () = sleep(HEARTBEAT) => self.last_pulse = None,
            }
        }
    }

    async fn catch_up(&mut self) -> Result<(), Ended> {
        let goal = self.feed.held().recent.held().end;
        while self.next.is_none_or(|next| next < goal) {
            let held = self.feed.held().recent.held();
            let far_behind = |next: u64| next < held.start || held.end - next > FAR_BEHIND;
            let frame = match self.next {
                Some(next) if !(self.skips && far_behind(next)) => self.feed.frame(next).await?,
                _ => snapshot::latest(self.feed).await?,
            };
            self.next = Some(frame.end);
            self.sink.feed(Message::Text(frame.text)).await?;
        }
        Ok(())
    }
}
