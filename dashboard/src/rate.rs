//! Keeps one visitor's flood of requests from slowing the others.
//!
//! Each address has an allowance for each sort of request. Beyond it a few requests wait their turn, so that a
//! browser or a script that polls is only slowed, and the rest are refused.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::extract::{ConnectInfo, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, sleep_until};

use crate::listener::Arrival;
use crate::questions::PREFIXES;
use crate::refusal::Refusal;

/// An address may use this much of its allowance ahead of time.
const BURST: Duration = Duration::from_secs(3);
/// The requests that may wait beyond the allowance: as many as a browser sends at once.
const WAITING: usize = 6;
/// The most questions about the past that one address may have open. They are answered one at a time.
const MOST_QUESTIONS: usize = 32;
/// A refusal takes this long, so that asking again at once costs the server little.
const REFUSAL_DELAY: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sort {
    File,
    Socket,
    Present,
    Command,
    Past,
    /// Apart from `Past`, so that a slow answer does not hold up the slider.
    Inside,
}

impl Sort {
    fn of(path: &str) -> Self {
        match path {
            "/ws" => Self::Socket,
            "/api/state" | "/api/presets" | "/metrics" => Self::Present,
            "/api/commands" => Self::Command,
            _ if PREFIXES.iter().any(|prefix| path.starts_with(prefix)) => Self::Inside,
            _ if path.starts_with("/api/") => Self::Past,
            _ => Self::File,
        }
    }

    fn per_second(self) -> u32 {
        match self {
            Self::File => 1000,
            Self::Socket | Self::Present | Self::Command => 200,
            Self::Past | Self::Inside => 100,
        }
    }

    fn takes_turns(self) -> bool {
        matches!(self, Self::Past | Self::Inside)
    }
}

struct Allowance {
    /// When the requests so far will have been paid for.
    used_until: Instant,
    /// Each open request holds a clone. Questions about the past also take its one permit.
    open: Arc<Semaphore>,
}

/// The allowances that are in use.
#[derive(Default)]
pub struct Rates(Mutex<HashMap<(IpAddr, Sort), Allowance>>);

impl Rates {
    /// When the request may start, and what it holds while it is open. `None` if it is refused.
    fn admit(&self, address: IpAddr, sort: Sort) -> Option<(Instant, Arc<Semaphore>)> {
        let (now, mut all) = (Instant::now(), self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if all.len() == all.capacity() {
            all.retain(|_, allowance| allowance.used_until > now || Arc::strong_count(&allowance.open) > 1);
        }
        let fresh = || Allowance { used_until: now, open: Arc::new(Semaphore::new(1)) };
        let allowance = all.entry((address, sort)).or_insert_with(fresh);
        let (debt, open) = (allowance.used_until - now, Arc::strong_count(&allowance.open) - 1);
        // A request that is given up while it waits has still been booked, hence the bound on the debt.
        let is_over = debt > BURST && (open >= WAITING || debt > 2 * BURST);
        if is_over || (sort.takes_turns() && open >= MOST_QUESTIONS) {
            return None;
        }
        allowance.used_until = now + debt + Duration::from_secs(1) / sort.per_second();
        Some((now + debt.saturating_sub(BURST), allowance.open.clone()))
    }
}

pub async fn limit(
    State(rates): State<Arc<Rates>>,
    ConnectInfo(arrival): ConnectInfo<Arrival>,
    request: Request,
    next: Next,
) -> Response {
    let sort = Sort::of(request.uri().path());
    let Some((start, open)) = rates.admit(arrival.from, sort) else {
        sleep(REFUSAL_DELAY).await;
        let why = format!("too many requests from {}; send them one at a time", arrival.from);
        return ([(header::RETRY_AFTER, "1")], Refusal(StatusCode::TOO_MANY_REQUESTS, why)).into_response();
    };
    if start > Instant::now() {
        sleep_until(start).await;
    }
    let _turn = if sort.takes_turns() { open.acquire().await.ok() } else { None };
    next.run(request).await
}
