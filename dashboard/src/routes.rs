//! The routes, as `docs/api.md` lists them.

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::body::{Bytes, to_bytes};
use axum::extract::{DefaultBodyLimit, Path, Query, State};
use axum::http::header::{self, HeaderName};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::{from_fn_with_state, map_response};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tower_http::set_header::SetResponseHeaderLayer;

use crate::earlier::Run;
use crate::feed::PAGE_OF_EVENTS;
use crate::recent::json_array;
use crate::refusal::Refusal;
use crate::site::Site;
use crate::traffic::{Burst, Bursts};
use crate::{access, assets, metrics, questions, rate, snapshot, socket};

/// The longest body of a request.
pub const MAX_BODY_BYTES: usize = 64 * 1024;
/// The most ticks that one question about messages covers.
const MOST_TICKS: u64 = 50_000;
const CONTENT_POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

type Reply = Result<Response, Refusal>;
type Shared = State<Arc<Site>>;

pub fn router(site: Arc<Site>) -> Router {
    let always =
        |name: HeaderName, value| SetResponseHeaderLayer::overriding(name, HeaderValue::from_static(value));
    Router::new()
        .route("/api/state", get(state))
        .route("/api/events", get(events))
        .route("/api/past", get(past))
        .route("/api/traffic", get(traffic))
        .route("/api/messages", get(messages))
        .route("/api/blocks/{round}", get(block))
        .route("/api/scenario", get(scenario))
        .route("/api/runs", get(runs))
        .route("/api/presets", get(presets))
        .route("/api/commands", post(command))
        .route("/metrics", get(metrics))
        .route("/ws", get(socket::upgrade))
        .merge(questions::routes())
        .fallback(get(assets::file))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(map_response(error_as_json))
        .layer(from_fn_with_state(Arc::default(), rate::limit))
        .layer(from_fn_with_state(Arc::new(site.access.clone()), access::guard))
        .layer(always(header::CONTENT_SECURITY_POLICY, CONTENT_POLICY))
        .layer(always(header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .layer(always(header::CACHE_CONTROL, "no-cache"))
        .layer(always(HeaderName::from_static("cross-origin-resource-policy"), "same-origin"))
        .with_state(site)
}

/// Gives axum's own rejections the same shape as ours.
async fn error_as_json(response: Response) -> Response {
    let status = response.status();
    let is_json =
        response.headers().get(header::CONTENT_TYPE).is_some_and(|value| value == "application/json");
    if !status.is_client_error() || is_json {
        return response;
    }
    let text = to_bytes(response.into_body(), MAX_BODY_BYTES).await.unwrap_or_default();
    let why = match status {
        StatusCode::PAYLOAD_TOO_LARGE => format!("a request's body may have at most {MAX_BODY_BYTES} bytes"),
        _ if text.is_empty() => status.to_string(),
        _ => String::from_utf8_lossy(&text).into_owned(),
    };
    Refusal(status, why).into_response()
}

fn typed(content_type: &'static str, body: String) -> Response {
    ([(header::CONTENT_TYPE, content_type)], body).into_response()
}

fn unreadable(why: String) -> Refusal {
    Refusal(StatusCode::GONE, why)
}

fn bad_request(why: String) -> Refusal {
    Refusal(StatusCode::BAD_REQUEST, why)
}

async fn state(State(site): Shared, headers: HeaderMap) -> Json<Value> {
    let feed = site.current();
    let mut state = feed.state(&feed.held());
    state["may_command"] = site.access.may_command(&headers).into();
    Json(state)
}

#[derive(Deserialize)]
struct After {
    after: Option<u64>,
}

async fn events(State(site): Shared, Query(query): Query<After>) -> Reply {
    let first = query.after.map_or(0, |after| after.saturating_add(1));
    let events = site.current().read(first, PAGE_OF_EVENTS).await.map_err(unreadable)?;
    Ok(typed("application/json", json_array(&events)))
}

#[derive(Deserialize)]
struct AtTick {
    tick: u64,
}

async fn past(State(site): Shared, Query(query): Query<AtTick>) -> Reply {
    Ok(typed("application/json", snapshot::past(&site.current(), query.tick).await.map_err(unreadable)?))
}

#[derive(Deserialize)]
struct Stretch {
    from: u64,
    to: u64,
    nodes: Option<String>,
}

/// Answers with `describe` of each tick in the stretch in which something was sent.
fn bursts<T: Serialize>(site: &Site, stretch: &Stretch, describe: impl Fn(&Burst) -> Option<T>) -> Response {
    let feed = site.current();
    let (kept_from, bursts) = {
        let held = feed.held();
        let last = stretch.to.min(stretch.from.saturating_add(MOST_TICKS));
        (held.traffic.kept_from(), held.traffic.during(stretch.from..=last))
    };
    let ticks = bursts.iter().filter_map(|burst| describe(burst)).collect();
    Json(Bursts { kept_from, ticks }).into_response()
}

async fn traffic(State(site): Shared, Query(stretch): Query<Stretch>) -> Response {
    bursts(&site, &stretch, |burst| Some(burst.summary()))
}

async fn messages(State(site): Shared, Query(stretch): Query<Stretch>) -> Reply {
    let nodes = stretch.nodes.as_deref().unwrap_or_default().split(',').map(str::parse);
    let nodes = (nodes.collect::<Result<BTreeSet<u16>, _>>())
        .map_err(|_| bad_request("`nodes` must list node numbers, such as nodes=3,17,40".into()))?;
    Ok(bursts(&site, &stretch, |burst| burst.among(&nodes)))
}

async fn block(State(site): Shared, Path(round): Path<u32>) -> Reply {
    let line = site.current().testnet.block(round).await.map_err(unreadable)?;
    let line = line.ok_or_else(|| Refusal(StatusCode::NOT_FOUND, format!("round {round} has no block")))?;
    Ok(typed("application/json", line))
}

async fn runs(State(site): Shared) -> Response {
    Json(site.earlier.all()).into_response()
}

#[derive(Deserialize)]
struct WhichRun {
    run: Option<String>,
}

async fn scenario(State(site): Shared, Query(which): Query<WhichRun>) -> Reply {
    let mut runs = [Run::of(&site.current())].into_iter().chain(site.earlier.all());
    let unknown =
        || Refusal(StatusCode::NOT_FOUND, "there is no such run; /api/runs lists the earlier ones".into());
    let run = runs.find(|run| which.run.as_ref().is_none_or(|id| *id == run.run)).ok_or_else(unknown)?;
    // Through the round under way, so that the fault just given is in it.
    let scenario = run.testnet.scenario(run.round).await.map_err(unreadable)?;
    let download = [(header::CONTENT_DISPOSITION, r#"attachment; filename="scenario.toml""#)];
    Ok((download, typed("application/toml; charset=utf-8", scenario)).into_response())
}

async fn presets(State(site): Shared) -> Response {
    Json(site.current().testnet.presets()).into_response()
}

async fn command(State(site): Shared, headers: HeaderMap, body: Bytes) -> Reply {
    if !site.access.may_command(&headers) {
        let why = "this link is view-only; commands need the presenter's token";
        return Err(Refusal(StatusCode::FORBIDDEN, why.into()));
    }
    let command = serde_json::from_slice(&body).map_err(|error| {
        bad_request(format!(r#"a command is JSON, such as {{"type": "pause"}}: {error}"#))
    })?;
    Ok(Json(site.current().testnet.command(command).await.map_err(bad_request)?).into_response())
}

async fn metrics(State(site): Shared) -> Response {
    let viewers = site.seats.taken();
    typed("text/plain; version=0.0.4; charset=utf-8", metrics::render(&site.current().held(), viewers))
}
