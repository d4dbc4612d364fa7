//! The page. A release build holds `static/` within it; a debug build reads the folder on each request.

use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use rust_embed::Embed;

use crate::refusal::Refusal;

// A link to the top-level folder, which `cargo package` follows.
#[derive(Embed)]
#[folder = "static"]
struct Assets;

pub async fn file(uri: Uri, headers: HeaderMap) -> Result<Response, Refusal> {
    let path = match uri.path().trim_start_matches('/') {
        "" => "index.html",
        path => path,
    };
    let file =
        Assets::get(path).ok_or_else(|| Refusal(StatusCode::NOT_FOUND, "there is no such page".into()))?;
    let hash = file.metadata.sha256_hash();
    let tag = format!("\"{}\"", hash[..16].iter().map(|byte| format!("{byte:02x}")).collect::<String>());
    let lists = headers.get_all(header::IF_NONE_MATCH).iter().filter_map(|list| list.to_str().ok());
    let mut held = lists.flat_map(|list| list.split(',')).map(|held| held.trim().trim_start_matches("W/"));
    if held.any(|held| held == tag || held == "*") {
        return Ok((StatusCode::NOT_MODIFIED, [(header::ETAG, tag)]).into_response());
    }
    let content_type = format!("{}; charset=utf-8", file.metadata.mimetype());
    Ok(([(header::CONTENT_TYPE, content_type), (header::ETAG, tag)], file.data).into_response())
}
