use serde_json::json;

use super::*;
use crate::Scenario;

fn event(mut fields: Value) -> Event {
    (fields["seq"], fields["round"], fields["tick"]) = (json!(0), json!(2), json!(70));
    serde_json::from_value(fields).unwrap()
}

fn eviction() -> Event {
    event(json!({
        "type": "eviction", "committee": 1, "leader": 7, "successor": 9, "accuser": null,
        "charge": "bad-tally", "term": 0, "step": "intra", "referees": [5, 3, 4], "quorum": 3,
    }))
}

#[test]
fn a_pattern_matches_its_type_with_the_values_that_it_names() {
    let matches = |text: &str| text.parse::<Pattern>().unwrap().matches(&eviction());
    for text in ["eviction", "Eviction, Committee=1, charge=Bad_Tally", "eviction,round=2,referees=3"] {
        assert!(matches(text), "{text}");
    }
    assert!(matches("{ type = 'eviction', referees = [5, 3, 4] }") && matches(r#"{"type": "eviction"}"#));
    for text in ["accusation", "eviction,committee=0", "eviction,accuser=0", "eviction,referees=7"] {
        assert!(!matches(text), "{text}");
    }
}

#[test]
fn a_pattern_reads_back_from_its_text_and_from_json() {
    for text in ["block", "violation, excused=false, name=agreement", "block, reputation=1.0"] {
        let pattern: Pattern = text.parse().unwrap();
        assert_eq!(pattern.to_string(), text);
        assert_eq!(serde_json::from_value::<Pattern>(json!(pattern)).unwrap(), pattern);
    }
}

#[test]
fn a_pattern_that_could_never_match_is_refused_with_the_cure() {
    for (pattern, cure) in [
        (json!("evicton"), "unknown event `evicton`; did you mean `eviction`?"),
        (json!({ "type": "eviction", "comittee": 1 }), "did you mean `committee`?"),
        (json!({ "type": "eviction", "charge": "silense" }), "did you mean `silence`?"),
        (json!({ "type": "eviction", "step": "intro" }), "did you mean `intra`?"),
        (json!({ "type": "eviction", "committee": "1" }), "a whole number from 0, without quotes"),
        (json!({ "type": "accusation", "evidence": 1 }), "is a table"),
        (json!({ "committee": 1 }), "needs one `type`"),
        (json!(3), "a pattern is an event's type"),
    ] {
        let error = serde_json::from_value::<Pattern>(pattern).unwrap_err().to_string();
        assert!(error.contains(cure), "{error}");
    }
    let far: Pattern = "eviction, committee=4, successor=64, round=0".parse().unwrap();
    assert_eq!(far.problems(&Scenario::default(), 64).len(), 3);
}

#[test]
fn the_fields_that_name_nodes_give_them_from_numbers_lists_and_keys() {
    let named = |field| nodes_in(&eviction(), field);
    assert_eq!([named("successor"), named("accuser"), named("referees")], [vec![9], vec![], vec![3, 4, 5]]);
    let scores = event(json!({ "type": "scores", "committee": 0, "scores": { "10": 1.0, "2": 0.5 } }));
    assert_eq!(nodes_in(&scores, "scores"), [2, 10]);

    let fields = |event_type| Pattern::of(event_type).unwrap().node_fields();
    assert_eq!((fields("scores"), fields("block")), (vec!["scores"], vec!["punished", "fined"]));
    assert!(NODE_FIELDS.iter().all(|field| EVENTS.keys().any(|it| fields(it).contains(field))));
}
