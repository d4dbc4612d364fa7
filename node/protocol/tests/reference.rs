//! Published vectors and worked values, from the folder `shared/data` beside the checkout.
//!
//! The built-in harness cannot ignore a test once it runs, and would show one without its data as passed.

use std::path::Path;
use std::process::ExitCode;

use cycledger_protocol::claim::Vote::{self, No, Unknown, Yes};
use cycledger_protocol::crypto::vrf::{SecretKey, verify};
use cycledger_protocol::encode;
use cycledger_protocol::reputation::{Micros, g, punished, rewards, score};
use libtest_mimic::{Arguments, Completion, Trial};
use serde_json::Value;

const VALUED_FLAGS: [&str; 6] = ["--skip", "--test-threads", "--color", "--format", "--logfile", "-Z"];

fn main() -> ExitCode {
    let mut trials = vec![
        trial("vrf_proofs_and_values_are_those_of_rfc_9381", "ecvrf-rfc9381.json", vrf),
        trial("formulas_give_the_worked_values", "formulas.json", formulas),
    ];
    // `cargo test -- one other` gives every harness several filters, and this one takes only one.
    let (mut flags, mut filters) = (Vec::<String>::new(), Vec::new());
    for word in std::env::args() {
        let is_value = flags.last().is_none_or(|last| VALUED_FLAGS.contains(&last.as_str()));
        if is_value || word.starts_with('-') { flags.push(word) } else { filters.push(word) }
    }
    trials.retain(|trial| filters.is_empty() || filters.iter().any(|filter| trial.name().contains(filter)));
    libtest_mimic::run(&Arguments::from_iter(flags), trials).exit_code()
}

fn trial(name: &str, file: &'static str, check: fn(&Value)) -> Trial {
    Trial::ignorable_test(name, move || {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
        if !folder.is_dir() {
            return Ok(Completion::ignored_with(format!("there is no ../shared/data/{file}")));
        }
        check(&serde_json::from_slice(&std::fs::read(folder.join(file))?)?);
        Ok(Completion::Completed)
    })
}

fn vrf(examples: &Value) {
    let ours = items(examples).filter(|it| it["suite"] == "ECVRF-EDWARDS25519-SHA512-TAI");
    assert_eq!(ours.clone().count(), 3);
    for example in ours {
        let field = |name: &str| hex::decode(example[name].as_str().unwrap()).unwrap();
        let key = SecretKey::from_seed(field("sk").try_into().unwrap());
        let (value, proof) = key.prove(&field("alpha"));

        assert_eq!(key.public().0.to_vec(), field("pk"));
        assert_eq!(encode(&proof), field("pi"));
        assert_eq!(value.0.to_vec(), field("beta"));
        assert_eq!(verify(&key.public(), &field("alpha"), &proof), Some(value));
    }
}

fn formulas(cases: &Value) {
    for case in items(&cases["score"]) {
        let pairs = items(&case["vote"]).map(vote).zip(items(&case["decision"]).map(vote));
        assert_eq!(score(pairs), micros(&case["score"]), "{case}");
    }
    for case in items(&cases["g"]) {
        assert_eq!(micros(&g(case["x"].as_f64().unwrap()).into()), micros(&case["g"]), "{case}");
    }
    for case in items(&cases["punished"]) {
        assert_eq!(punished(micros(&case["before"])), micros(&case["after"]), "{case}");
    }
    for case in items(&cases["rewards"]) {
        let reputation: Vec<_> = items(&case["reputation"]).map(micros).collect();
        assert_eq!(Value::from(rewards(case["fees"].as_u64().unwrap(), &reputation)), case["paid"], "{case}");
    }
}

fn items(list: &Value) -> std::slice::Iter<'_, Value> {
    list.as_array().unwrap().iter()
}

fn micros(value: &Value) -> Micros {
    (value.as_f64().unwrap() * 1e6).round() as Micros
}

fn vote(value: &Value) -> Vote {
    [No, Unknown, Yes][(value.as_i64().unwrap() + 1) as usize]
}
