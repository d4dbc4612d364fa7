//! The table of fault kinds, for the page and for the manual.

use cycledger_scenario::names::Named;
use cycledger_scenario::{Class, FaultKind, Needs, Seat};
use serde_json::json;

use super::{NOTICE, keep_current, path};

const ROWS: &str = "orchestrator/scenario/src/kinds/table.rs";

#[test]
fn the_page_has_every_kind_of_fault() {
    let entry = |kind: &FaultKind| {
        let (row, traits) = (kind.row(), kind.traits());
        let mut entry = json!({ "title": row.title, "says": row.says });
        if !traits.seats.is_empty() {
            entry["roles"] = json!(traits.seats);
        }
        if !traits.keys.is_empty() {
            entry["keys"] = json!(traits.keys);
        }
        if kind.is_hostile() {
            entry["hostile"] = json!(true);
        }
        if traits.needs == Needs::PreQuery {
            entry["needsPreQuery"] = json!(true);
        }
        format!("  \"{kind}\": {entry},\n")
    };
    // The page aims at a running node, and offers these two in other ways.
    let mut kinds = FaultKind::VALUES.to_vec();
    kinds.retain(|kind| !matches!(kind, FaultKind::Restart | FaultKind::Join));
    // In the order of its menu, whose first entries are buttons.
    kinds.sort_by_key(|&kind| {
        (kind != FaultKind::Crash, !kind.is_behaviour(), kind.is_process() && kind.traits().once)
    });
    let entries: String = kinds.iter().map(entry).collect();
    let text = format!(
        "// {NOTICE} {ROWS}.

/**
 * Every fault that can be aimed at one node. `roles` are the seats in which it can act; none means any.
 * @type {{Record<string, {{ title: string, says: string, roles?: string[], keys?: string[], hostile?: boolean,
 *   needsPreQuery?: boolean }}>}}
 */
// prettier-ignore
export const FAULTS = {{
{entries}}};
"
    );
    keep_current("static/src/generated/faults.js", &text);
}

#[test]
fn the_manual_has_every_kind_of_fault() {
    let line = |kind: &FaultKind| {
        let row = kind.row();
        format!("| `{kind}` | {} | {} | {} | {} |\n", acts_on(*kind), row.does, row.noticed_by, row.outcome)
    };
    let lines: String = FaultKind::VALUES.iter().map(line).collect();
    let (start, end) = (format!("<!-- {NOTICE} {ROWS}. -->\n"), "<!-- End of the table. -->");
    let manual = std::fs::read_to_string(path("docs/faults.md")).unwrap();
    let (before, after) = (manual.split_once(&start).unwrap().0, manual.split_once(end).unwrap().1);
    let head = "| Kind | On | What it does | Who notices | What follows |\n|---|---|---|---|---|\n";
    keep_current("docs/faults.md", &format!("{before}{start}\n{head}{lines}\n{end}{after}"));
}

fn acts_on(kind: FaultKind) -> String {
    let seat = |seat: &Seat| match seat {
        Seat::Leader => "Leader",
        Seat::Partial => "Partial member",
        Seat::Member => "Member",
        Seat::Referee => "Referee",
    };
    match (kind.traits().class, kind.traits().seats) {
        (Class::Weak | Class::Hostile, []) => "Any node".into(),
        (class, []) => format!("{class:?}"),
        (_, seats) => seats.iter().map(seat).collect::<Vec<_>>().join(", "),
    }
}
