//! An exercise in the page. It is marked exactly as the teacher's `mark` would mark its download.

use serde_json::{Value, json};

use crate::command::Refusal;
use crate::scenario::{Assumption, Expectation, Scenario};
use crate::testnet::Testnet;

/// The mark for the commands given so far, and in `answer` the scenario to hand in.
pub async fn mark(testnet: &Testnet, assumption: Option<Assumption>) -> Result<Value, Refusal> {
    let task = testnet.scenario();
    if task.exercise.is_none() {
        return Err(Refusal::Invalid("this run is no exercise, so there is nothing to mark".into()));
    }
    let mut answer = Scenario { exercise: None, commands: testnet.given().to_vec(), ..task.in_force() };
    answer.expectations.extend(
        assumption.map(|name| Expectation { assumption_broken: Some(name), ..Expectation::default() }),
    );
    let mark = cycledger_lab::exercise::mark(task, &answer).await;
    let mut told = json!(mark.map_err(|error| Refusal::Invalid(format!("{error:#}")))?);
    told["answer"] = answer.to_toml().into();
    Ok(told)
}
