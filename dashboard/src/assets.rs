//! The page. A release build holds `static/` within it; a debug build reads the folder on each request.

use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use rust_embed::Embed;

use crate::routes::Refusal;

#[derive(Embed)]
#[folder = "../static"]
struct Assets;

pub async fn file(uri: Uri) -> Result<Response, Refusal> {
    let path = match uri.path().trim_start_matches('/') {
        "" => "index.html",
        path => path,
    };
    let file =
        Assets::get(path).ok_or_else(|| Refusal(StatusCode::NOT_FOUND, "there is no such page".into()))?;
    let content_type = format!("{}; charset=utf-8", file.metadata.mimetype());
    Ok(([(header::CONTENT_TYPE, content_type)], file.data).into_response())
}
