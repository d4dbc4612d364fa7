//! Beats and exercises that cannot work.

use super::Findings;
use crate::names::{quoted, unknown};
use crate::{Beat, Pattern, Scenario, Target};

const MAX_BEATS: usize = 200;
/// More would not fit on a projector.
const MAX_TEXT: usize = 600;
const CONDITIONS: [&str; 2] = ["hostile", "down"];

impl Scenario {
    pub(super) fn validate_lesson(&self, findings: &mut Findings) {
        if self.beats.len() > MAX_BEATS {
            findings.add("beat", format!("a lesson has at most {MAX_BEATS} beats; split this one"));
        }
        let mut event = None;
        for (index, beat) in self.beats.iter().enumerate() {
            event = beat.until.as_ref().or(event);
            let mut own = Findings::default();
            self.validate_beat(beat, event, &mut own);
            findings.add_within(&format!("beat.{index}"), own.0);
        }
        if let Some(opening) = &self.opening {
            findings.range("opening.speed", opening.speed, 1, 1000);
            self.validate_pattern("opening.until", &opening.until, findings);
        }
        self.validate_exercise(findings);
    }

    fn validate_pattern(&self, key: &str, pattern: &Pattern, findings: &mut Findings) {
        pattern.problems(self, self.most_nodes()).into_iter().for_each(|problem| findings.add(key, problem));
    }

    /// `event` is what this beat or the latest before it waits for.
    fn validate_beat(&self, beat: &Beat, event: Option<&Pattern>, findings: &mut Findings) {
        beat.until.iter().for_each(|until| self.validate_pattern("until", until, findings));
        findings.committee("committee", beat.committee, self);
        if beat.answer.is_some() && beat.ask.is_none() {
            findings.add("answer", "an `answer` needs its question in `ask`");
        }
        for (key, _) in beat.texts().filter(|(_, text)| text.chars().count() > MAX_TEXT) {
            findings.add(key, format!("`{key}` has over {MAX_TEXT} characters; split it into several beats"));
        }
        for point in beat.points().iter().filter(|point| !CONDITIONS.contains(&point.as_str())) {
            self.validate_point(point, event, findings);
        }
    }

    fn validate_point(&self, point: &str, event: Option<&Pattern>, findings: &mut Findings) {
        if let Some(field) = point.strip_prefix("event:") {
            let problem = match event.map(|event| (event.event_type(), event.node_fields())) {
                Some((_, fields)) if fields.contains(&field) => return,
                Some((name, fields)) if fields.is_empty() => format!("`{name}` events name no node"),
                Some((name, fields)) => format!("in `{name}` events: {}", unknown("field", field, &fields)),
                None => format!("{} needs an `until` in this beat or an earlier one", quoted(point)),
            };
            return findings.add("point", problem);
        }
        match point.parse() {
            Ok(
                target @ (Target::Node(_)
                | Target::Leader(_)
                | Target::Partial(_)
                | Target::Member(_)
                | Target::Committee(_)
                | Target::Referee),
            ) => findings.target("point", target, self, self.most_nodes()),
            _ => findings.add(
                "point",
                format!(
                    "cannot point at {}; use node:N, leader:K, partial:K, member:K, committee:K, referee, \
                     event:FIELD, hostile or down",
                    quoted(point)
                ),
            ),
        }
    }

    fn validate_exercise(&self, findings: &mut Findings) {
        let Some(exercise) = &self.exercise else { return };
        let mistakes = [
            ("budget", exercise.budget == 0, "the `budget` is at least 1 fault"),
            ("kinds", exercise.kinds.is_empty(), r#"list the kinds that a student may use, as in ["crash"]"#),
            (
                "goal",
                self.expectations.iter().all(|expectation| expectation.optional),
                "an exercise needs an `[[expect]]` that says when it is solved",
            ),
            ("goal", self.rounds.is_none(), "an exercise needs `rounds`, so that it can be marked"),
            (
                "goal",
                !self.beats.is_empty(),
                "a scenario is a lesson or an exercise; move one to another file",
            ),
            (
                "goal",
                !self.commands.is_empty(),
                "write an exercise's own `[[command]]` tables as `[[fault]]`",
            ),
        ];
        for (key, _, message) in mistakes.into_iter().filter(|(_, made, _)| *made) {
            findings.add(&format!("exercise.{key}"), message);
        }
    }
}
