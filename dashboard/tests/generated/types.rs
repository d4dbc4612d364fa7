//! The page's types, as JSDoc, from the JSON Schema of what the server sends.

use schemars::generate::SchemaSettings;
use serde_json::Value;

use super::{NOTICE, keep_current};

#[test]
fn the_pages_types_are_those_of_the_server() {
    let mut generator = SchemaSettings::default().for_serialize().into_generator();
    cycledger_dashboard::define_schemas(&mut generator);
    cycledger_record::chain::line_schema(&mut generator);
    let typedef = |(name, schema)| format!("/** @typedef {{{}}} {name} */\n", type_of(schema));
    let typedefs: String = generator.definitions().iter().map(typedef).collect();
    let text = format!("// {NOTICE} the Rust types that the server sends.\n\n{typedefs}\nexport {{}};\n");
    keep_current("static/src/generated/types.js", &text);
}

/// Each keyword of a schema narrows it, so its type is the intersection of theirs.
fn type_of(schema: &Value) -> String {
    let list = |keyword: &str| schema[keyword].as_array().map(|items| items.iter());
    let mut parts = Vec::new();
    parts.extend(schema["$ref"].as_str().map(|path| path.trim_start_matches("#/$defs/").to_owned()));
    if let Some(only) = schema.get("const") {
        parts.push(only.to_string());
    } else if let Some(values) = list("enum") {
        parts.push(union(values.map(Value::to_string)));
    } else if let Some(names) = list("type") {
        parts.push(union(names.map(|name| plain_type(name, schema))));
    } else if let Some(name) = schema.get("type") {
        parts.push(plain_type(name, schema));
    }
    parts.extend(list("oneOf").or(list("anyOf")).map(|choices| union(choices.map(type_of))));
    // An object without fields of its own adds nothing to its choices.
    if parts.len() > 1 {
        parts.retain(|part| part != "object");
    }
    match parts.len() {
        0 => "unknown".into(),
        1 => parts.remove(0),
        _ => parts.iter().map(|part| grouped(part)).collect::<Vec<_>>().join(" & "),
    }
}

fn plain_type(name: &Value, schema: &Value) -> String {
    match name.as_str().unwrap() {
        "integer" => "number".into(),
        "array" if schema.get("prefixItems").is_some() => {
            let items = schema["prefixItems"].as_array().into_iter().flatten();
            format!("[{}]", items.map(type_of).collect::<Vec<_>>().join(", "))
        }
        "array" if schema["minItems"] == 2 && schema["maxItems"] == 2 && schema.get("items").is_some() => {
            format!("[{0}, {0}]", type_of(&schema["items"]))
        }
        "array" => format!("{}[]", grouped(&type_of(&schema["items"]))),
        "object" => object_type(schema),
        name => name.into(),
    }
}

fn object_type(schema: &Value) -> String {
    if let Some(fields) = schema["properties"].as_object() {
        let field = |(name, field): (&String, &Value)| {
            let required =
                schema["required"].as_array().is_some_and(|names| names.contains(&name.as_str().into()));
            format!("{name}{}: {}", if required { "" } else { "?" }, type_of(field))
        };
        return format!("{{ {} }}", fields.iter().map(field).collect::<Vec<_>>().join(", "));
    }
    let by_number = schema["patternProperties"].as_object().and_then(|patterns| patterns.values().next());
    let values = by_number.or(schema.get("additionalProperties"));
    values.map_or("object".into(), |values| format!("Record<string, {}>", type_of(values)))
}

/// A long one has a line for each choice.
fn union(choices: impl Iterator<Item = String>) -> String {
    let choices: Vec<_> = choices.collect();
    let is_long = choices.iter().map(String::len).sum::<usize>() > 400;
    choices.join(if is_long { "\n *   | " } else { " | " })
}

fn grouped(text: &str) -> String {
    if text.contains(['|', '&']) { format!("({text})") } else { text.into() }
}
