//! An HTML page that needs no other file and runs no script, so that any CI system can show it.

use crate::junit::escape;

const STYLE: &str = include_str!("page.css");

/// A whole document. `title` is text and `body` is HTML.
pub fn document(title: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{}</title>\n<style>\n{STYLE}</style>\n<main>\n{body}</main>\n</html>\n",
        escape(title)
    )
}

/// An element that holds plain text.
pub fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

/// A word on a ground of the colour that `mood` names: `good`, `doubtful` or `bad`.
pub fn badge(mood: &str, text: &str) -> String {
    format!("<span class=\"badge {mood}\">{}</span>", escape(text))
}

/// A table with `headings` as text and `rows` of cells in HTML. The class `figures` aligns numbers.
pub fn table(class: &str, headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let headings: String =
        headings.iter().map(|text| format!("<th scope=\"col\">{}</th>", escape(text))).collect();
    let row = |cells: Vec<String>| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"));
    let rows: String = rows.into_iter().map(row).collect();
    format!("<div class=\"wide\"><table class=\"{class}\">\n<tr>{headings}</tr>\n{rows}</table></div>\n")
}

/// Plots side by side, as many as fit.
pub fn gallery(plots: impl IntoIterator<Item = String>) -> String {
    format!("<div class=\"gallery\">\n{}</div>\n", plots.into_iter().collect::<String>())
}
