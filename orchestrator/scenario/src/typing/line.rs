//! What is wrong with a line that is not TOML.

use serde_json::Value;
use toml::de::DeValue;

use super::property;
use super::value::Wanted;
use crate::names::{plain, quoted};

/// How comments start in other languages.
const COMMENTS: [&str; 7] = ["//", "/*", "(*", "<!--", "--", ";", "%"];
const COMMENT: &str = "a comment starts with `#`";

/// The cause and cure of the syntax error at `offset`, if it is a known habit. `schema` is the file's.
pub(crate) fn explain_line(text: &str, offset: usize, message: &str, schema: &Value) -> Option<String> {
    let start = text.get(..offset)?.rfind('\n').map_or(0, |end| end + 1);
    let (above, whole) = (&text[..start], text[start..].lines().next()?);
    let line =
        &whole[..outside_quotes(whole).find(|&(_, mark)| mark == '#').map_or(whole.len(), |(at, _)| at)];
    let table = table_at(above, schema);
    if message.contains("duplicate key") {
        return Some(given_twice(line.trim(), table, schema));
    }
    let first = line.trim_start();
    if first.starts_with("---") {
        return without_a_sign(first, table);
    }
    let quotes = |line: &str| line.matches('"').count() - line.matches("\\\"").count();
    if quotes(line) == 1 && !line.contains('=') && above.lines().any(|line| quotes(line) == 1) {
        return Some(r#"text of several lines goes between """ and """"#.into());
    }
    if outside_quotes(line).any(|(_, mark)| "<>≤≥".contains(mark))
        && !line.contains("=>")
        && !line.contains("--")
    {
        return Some("TOML has no comparisons; an expectation gives its bounds as `min = 2`, `max = 2` or `equals = 2`".into());
    }
    if COMMENTS.iter().chain(&["* ", "*/", "\"\"\"", "'''", "REM "]).any(|mark| first.starts_with(mark)) {
        return Some(format!("{COMMENT}, on each of its lines"));
    }
    if let Some(cure) = pasted(line) {
        return Some(cure.into());
    }
    let is_json = first.starts_with('{') && !line.contains('=');
    let signs = outside_quotes(line).filter(|&(at, mark)| mark == '=' && !line[..at].ends_with(['=', '.']));
    let signs: Vec<_> = signs.map(|(at, _)| at).collect();
    match signs.iter().rfind(|&&at| start + at < offset).or(signs.first()) {
        Some(&sign) => assignment(&line[..sign], &line[sign + 1..], table),
        None => match open_list(above).filter(|_| !is_json) {
            Some(key) => list_item(key, line.trim(), table),
            None => without_a_sign(line.trim(), table),
        },
    }
}

/// The characters of a line that are in no string, with their offsets.
fn outside_quotes(line: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut open, mut last) = (None, ' ');
    line.char_indices().filter(move |&(_, mark)| {
        let before = std::mem::replace(&mut last, mark);
        match open {
            Some(quote) if mark == quote && !(quote == '"' && before == '\\') => open = None,
            None if mark == '"' || (mark == '\'' && !before.is_alphanumeric()) => open = Some(mark),
            None => return true,
            Some(_) => {}
        }
        false
    })
}

/// The rule of the table under whose heading the text ends.
fn table_at<'a>(above: &str, schema: &'a Value) -> &'a Value {
    let tables = above.lines().rev().filter_map(|line| {
        let name = line.trim().strip_prefix('[')?.trim_start_matches('[').split(']').next()?;
        name.split('.').try_fold(schema, |table, step| property(table, &plain(step)))
    });
    tables.into_iter().next().unwrap_or(schema)
}

/// The last key in `left`, as in `fault = [{ kind`, with what it takes.
fn key_in(left: &str, table: &Value) -> (String, Option<Wanted>) {
    let typed = left.rsplit(['{', ',']).next().unwrap_or_default();
    let outer = left.split_once('=').and_then(|(outer, _)| property(table, &plain(outer)));
    let steps: Vec<_> = typed.trim().trim_matches('"').split('.').map(plain).collect();
    let rule = steps.iter().try_fold(outer.unwrap_or(table), |table, step| property(table, step));
    // The heading of an inline table may be on an earlier line.
    let anywhere = || table["properties"].as_object()?.values().find_map(|inner| property(inner, &steps[0]));
    let rule = rule.filter(|_| outer.is_some() || !left.contains('{')).or_else(anywhere);
    (steps.last().cloned().unwrap_or_default(), rule.map(Wanted::by))
}

fn given_twice(line: &str, table: &Value, schema: &Value) -> String {
    let Some(heading) = line.strip_prefix('[') else {
        let key = quoted(line.split('=').next().unwrap_or_default().trim());
        let more =
            if table.get("items").is_some() { ", or repeat the heading to start another table" } else { "" };
        return format!("{key} is given twice; keep one{more}");
    };
    let name = plain(heading.trim_matches(['[', ']']));
    match property(schema, &name).and_then(|rule| rule.get("items")) {
        Some(_) => format!("write each of these tables as `[[{name}]]`, with two pairs of brackets"),
        None => format!("the table {} is given twice; put all its keys under one heading", quoted(&name)),
    }
}

/// What a web page, a word processor or a chat brings along.
fn pasted(line: &str) -> Option<&'static str> {
    outside_quotes(line).find_map(|(at, mark)| match mark {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
            Some("this line has curly quotes, so retype them as plain ones")
        }
        '\u{a0}' | '\u{200b}' | '\u{202f}' | '\u{3000}' | '\u{feff}'
            if !line[..at].ends_with(|before: char| before.is_ascii_digit())
                || line[at..].chars().count() < 4 =>
        {
            Some("this line has a no-break or invisible space, so retype it")
        }
        '＝' | '［' | '，' => Some("this line has full-width signs, so retype them as plain ones"),
        '`' => Some("remove the Markdown backticks; text goes in plain quotes"),
        _ => None,
    })
}

fn without_a_sign(line: &str, table: &Value) -> Option<String> {
    if line.starts_with('[') || (line.len() > 1 && line.ends_with('{') && !line.contains(':')) {
        let (_, rest) = line.rsplit_once(']').unwrap_or_default();
        let has_comment = COMMENTS.iter().any(|mark| rest.trim_start().starts_with(mark));
        let heading = "a heading stands alone on its line, as `[network]` or `[[fault]]`";
        return Some(if has_comment { COMMENT } else { heading }.into());
    }
    if line.starts_with(['{', '-']) || line.contains(':') {
        let example = "write `key = value` (`cycledger presets crash` prints an example)";
        return Some(format!("a scenario is TOML, not JSON or YAML; {example}"));
    }
    let (key, wanted) = key_in(line.split_whitespace().next()?, table);
    Some(match wanted {
        Some(_) => format!("`{key}` needs an equals sign and a value, as in `key = value`"),
        None => format!("this line is no `key = value`; {COMMENT}"),
    })
}

/// The key of a list that the text opens and does not close.
fn open_list(above: &str) -> Option<&str> {
    let mut lines = above.lines().rev().map(|line| line.split('#').next().unwrap_or_default());
    let (key, rest) = lines.find(|line| line.contains(['=', ']']))?.split_once('=')?;
    (rest.trim_start().starts_with('[') && !rest.contains(']')).then_some(key)
}

fn list_item(key: &str, line: &str, table: &Value) -> Option<String> {
    let (key, Some(Wanted::List(item))) = key_in(key, table) else { return None };
    let typed = line.trim_end_matches([',', ']']);
    (!is_toml(typed) && !typed.starts_with('[')).then(|| item.cure(&format!("each place in `{key}`"), typed))
}

fn assignment(left: &str, right: &str, table: &Value) -> Option<String> {
    if left.trim_end().ends_with([':', '+']) || right.starts_with(['=', '>']) {
        return Some("a key is set with a single `=`".into());
    }
    let (key, wanted) = key_in(left, table);
    let words: Vec<_> = left.split_whitespace().collect();
    if words.len() > 1 && !left.contains(['{', '.', '"']) {
        let key = if wanted.is_some() { &key } else { words[words.len() - 1] };
        return Some(format!("a key is a single word; write {}", quoted(key)));
    }
    let value = if left.contains('{') { inline_value(right) } else { right.trim() };
    for (at, mark) in outside_quotes(value).filter(|&(at, _)| is_toml(value[..at].trim())) {
        let rest = &value[at..];
        if [";", ","].contains(&rest) {
            return Some(format!("remove the `{mark}` at the end of the line"));
        } else if rest.contains('=') && !COMMENTS[..5].iter().any(|mark| rest.trim_start().starts_with(mark))
        {
            return Some("put each key on a line of its own".into());
        } else if COMMENTS.iter().any(|mark| rest.starts_with(mark)) && rest.chars().any(char::is_alphabetic)
        {
            return Some(COMMENT.into());
        }
    }
    let is_open = value.starts_with("\"\"\"") || value.starts_with("'''") || value == "[";
    let wanted = wanted.filter(|wanted| *wanted != Wanted::Other).unwrap_or_else(|| Wanted::like(value));
    if value.starts_with('{') && value.contains(':') && !value.contains('=') {
        return Some("inside braces too, write `key = value`".into());
    }
    let is_table =
        matches!(&wanted, Wanted::List(item) if **item == Wanted::Other) || wanted == Wanted::Other;
    (!is_open && !is_table && !is_toml(value)).then(|| wanted.cure(&format!("`{key}`"), value))
}

/// The value at the start of `rest`, inside an inline table.
fn inline_value(rest: &str) -> &str {
    let next_key =
        outside_quotes(rest).find(|&(_, mark)| mark == '=').and_then(|(at, _)| rest[..at].rfind(','));
    let close = outside_quotes(rest).find(|&(_, mark)| mark == '}').map(|(at, _)| at);
    rest[..next_key.into_iter().chain(close).min().unwrap_or(rest.len())].trim()
}

fn is_toml(value: &str) -> bool {
    value.len() < 1000 && DeValue::parse(value).is_ok()
}
