//! What editors, shells and CI systems expect of a tool.

use std::process::Command;

use cycledger::scenario::{self, presets};
use serde_json::{Value, json};

use crate::support::{BINARY, Finished, Sandbox};

/// Holds a value to the keywords that give a schema its shape.
fn fits(value: &Value, rule: &Value) -> bool {
    let has_type = |name: &Value| match value {
        Value::Object(_) => name == "object",
        Value::Array(_) => name == "array",
        Value::String(_) => name == "string",
        Value::Number(number) => name == "number" || (name == "integer" && !number.is_f64()),
        _ => name == "boolean",
    };
    let forms = rule["anyOf"].as_array().or(rule["oneOf"].as_array());
    let key_fits = |(key, inner): (&String, &Value)| match rule["properties"].get(key) {
        Some(rule) => fits(inner, rule),
        None => rule["additionalProperties"] != false,
    };
    rule.get("type")
        .is_none_or(|names| names.as_array().map_or(has_type(names), |names| names.iter().any(has_type)))
        && rule["enum"].as_array().is_none_or(|words| words.contains(value))
        && forms.is_none_or(|forms| forms.iter().any(|form| fits(value, form)))
        && value.as_array().is_none_or(|items| items.iter().all(|item| fits(item, &rule["items"])))
        && value.as_object().is_none_or(|keys| keys.iter().all(key_fits))
}

#[test]
fn every_preset_fits_the_schema_of_its_kind_and_a_typo_does_not() {
    let schema = |args: &[&str]| Sandbox::new().cycledger(args).expect(0).json();
    let (of_scenarios, of_campaigns) = (schema(&["schema"]), schema(&["schema", "campaign"]));
    for name in presets::all_names() {
        let file: Value = toml::from_str(&presets::text(&name).unwrap()).unwrap();
        assert!(fits(&file, &of_campaigns), "{name}");
        assert_eq!(fits(&file, &of_scenarios), !name.starts_with("campaigns/"), "{name}");
    }
    for typo in [
        json!({ "seedz": 2 }),
        json!({ "matrix": { "nodes": 24 } }),
        json!({ "random": { "kinds": ["crsh"] } }),
    ] {
        assert!(!fits(&typo, &of_campaigns), "{typo}");
    }
}

#[test]
fn completions_offer_presets_beside_files() {
    let sandbox = Sandbox::new();
    sandbox.write("crazy.toml", "");
    let offered = |line: &str| {
        let script = format!(
            r#"eval "$("$0" completions bash)"; COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _cycledger_with_presets cycledger "${{COMP_WORDS[COMP_CWORD]}}" "${{COMP_WORDS[COMP_CWORD-1]}}"; echo "${{COMPREPLY[@]}}""#
        );
        let mut bash = Command::new("bash");
        bash.args(["-c", &script, BINARY]).current_dir(sandbox.path(""));
        Finished::of(bash).expect(0).stdout
    };
    assert_eq!(offered("cycledger run cra"), "crash crazy.toml\n");
    assert_eq!(offered("cycledger up --open faults/forge-t"), "faults/forge-tally\n");
    assert_eq!(offered("cycledger campaign smo"), "smoke\n");
    assert_eq!(offered("cycledger run --engine s"), "sim\n");

    for shell in ["zsh", "fish", "elvish", "powershell"] {
        let script = sandbox.cycledger(&["completions", shell]).expect(0).stdout;
        assert!(script.matches("faults/forge-tally").count() >= 5, "{shell}");
    }
}

#[test]
fn inject_has_a_flag_for_every_key_of_a_fault() {
    let help = Sandbox::new().cycledger(&["inject", "--help"]).expect(0).stdout;
    let words: Vec<_> = help.lines().flat_map(|line| line.split_whitespace().take(1)).collect();
    let schema = scenario::schema();
    let keys = schema["properties"]["fault"]["items"]["properties"].as_object().unwrap().keys();
    let lacking = keys.filter(|key| {
        let forms = [format!("--{}", key.replace('_', "-")), format!("<{key}>"), format!("[{key}]")];
        !forms.iter().any(|form| words.iter().any(|word| word.eq_ignore_ascii_case(form)))
    });
    assert_eq!(lacking.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_ci_recipes_use_only_flags_that_exist() {
    let manual =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/campaigns.md")).unwrap();
    let (_, recipes) = manual.split_once("## In CI").unwrap();
    let calls: Vec<_> = recipes
        .lines()
        .filter_map(|line| Some(line.split_once("/cycledger ")?.1))
        .filter(|call| *call != "}")
        .collect();
    assert!(calls.len() >= 4, "{calls:?}");
    for call in calls {
        let help = Sandbox::new().cycledger(&[call.split(' ').next().unwrap(), "--help"]).expect(0).stdout;
        assert!(
            call.split(' ').filter(|word| word.starts_with("--")).all(|flag| help.contains(flag)),
            "{call}"
        );
    }
}
