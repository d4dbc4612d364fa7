//! The debugger's routes. Each is a question for whoever can rebuild the run's past.

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use cycledger_protocol::{NodeId, Tick};
use cycledger_scenario::names::{quoted, unknown};

use crate::refusal::Refusal;
use crate::site::Site;
use crate::testnet::{Question, Unanswered};

/// The paths of these routes begin so.
pub const PREFIXES: [&str; 7] = [
    "/api/nodes/",
    "/api/messages/",
    "/api/transactions/",
    "/api/fates",
    "/api/rivals",
    "/api/find",
    "/api/comparison",
];

pub fn routes() -> Router<Arc<Site>> {
    let node = |name: &str, keys: &Keys| {
        Ok(Question::Node { node: number("node", name)?, tick: keys.number("tick")? })
    };
    let rivals = |_: &str, keys: &Keys| {
        Ok(Question::Rivals { node: keys.required("node")?, tick: keys.required("tick")? })
    };
    Router::new()
        .route("/api/nodes/{node}", asking(&["tick"], node))
        .route("/api/messages/{id}", asking(&[], |id, _| Ok(Question::Message(id.into()))))
        .route("/api/transactions/{id}", asking(&[], |id, _| Ok(Question::Transaction(id.into()))))
        .route("/api/fates", asking(&["from", "to", "nodes", "refused"], fates))
        .route("/api/rivals", asking(&["node", "tick"], rivals))
        .route("/api/find", asking(&["pattern", "after"], find))
        .route("/api/comparison", asking(&[], |_, _| Ok(Question::Comparison)))
}

fn fates(_: &str, keys: &Keys) -> Result<Question, String> {
    let listed = |list: &str| list.split(',').map(|node| number("nodes", node)).collect();
    let nodes: Option<BTreeSet<NodeId>> = keys.get("nodes").map(listed).transpose()?;
    let from: Tick = keys.required("from")?;
    let to = keys.number("to")?.unwrap_or(from);
    if to < from {
        return Err(format!("`to` is {to}, which is before `from`"));
    }
    let only_refused = keys.get("refused").map(str::parse).transpose();
    let only_refused = only_refused.map_err(|_| "`refused` is true or false")?.unwrap_or(false);
    Ok(Question::Fates { ticks: from..=to, nodes, only_refused })
}

fn find(_: &str, keys: &Keys) -> Result<Question, String> {
    let pattern = keys.get("pattern").ok_or("give a `pattern`, such as pattern=eviction")?.parse()?;
    Ok(Question::Find { pattern, after: keys.number("after")? })
}

/// A query string.
struct Keys(Vec<(String, String)>);

impl Keys {
    fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    fn number<T: TryFrom<u64>>(&self, key: &str) -> Result<Option<T>, String> {
        self.get(key).map(|text| number(key, text)).transpose()
    }

    fn required<T: TryFrom<u64>>(&self, key: &str) -> Result<T, String> {
        self.number(key)?.ok_or_else(|| format!("give `{key}`, a whole number"))
    }
}

fn number<T: TryFrom<u64>>(key: &str, text: &str) -> Result<T, String> {
    let whole: u64 =
        text.parse().map_err(|_| format!("`{key}` takes a whole number from 0, not {}", quoted(text)))?;
    whole.try_into().map_err(|_| format!("`{key}` is {whole}, and no run has such a node"))
}

/// A route that makes a question of its path's last part and its query, which may have the keys `known`.
fn asking(
    known: &'static [&'static str],
    read: fn(&str, &Keys) -> Result<Question, String>,
) -> MethodRouter<Arc<Site>> {
    let handle = move |State(site): State<Arc<Site>>,
                       name: Option<Path<String>>,
                       Query(keys): Query<Vec<(String, String)>>,
                       headers: HeaderMap| async move {
        let question = match keys.iter().find(|(key, _)| !known.contains(&key.as_str())) {
            Some((key, _)) if known.is_empty() => {
                Err(format!("this route takes no key, such as {}", quoted(key)))
            }
            Some((key, _)) => Err(unknown("key", key, known)),
            None => read(&name.map(|name| name.0).unwrap_or_default(), &Keys(keys)),
        };
        answer(&site, question.map_err(Unanswered::Malformed)?, &headers).await
    };
    get(handle)
}

async fn answer(site: &Site, question: Question, headers: &HeaderMap) -> Result<Response, Refusal> {
    let testnet = site.current().testnet.clone();
    let json = testnet.answer(question, site.access.may_command(headers)).await?;
    Ok(([(header::CONTENT_TYPE, "application/json")], json).into_response())
}

impl From<Unanswered> for Refusal {
    fn from(unanswered: Unanswered) -> Self {
        let status = match unanswered {
            Unanswered::Malformed(_) => StatusCode::BAD_REQUEST,
            Unanswered::Unknown(_) => StatusCode::NOT_FOUND,
            Unanswered::Gone(_) => StatusCode::GONE,
            Unanswered::Busy => StatusCode::TOO_MANY_REQUESTS,
        };
        Refusal(status, unanswered.to_string())
    }
}
