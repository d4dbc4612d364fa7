//! Each kind of fault has a preset whose expectations say what must follow, on either engine.

use cycledger::names::Named;
use cycledger::scenario::FaultKind;

use crate::support::{Sandbox, Story, preset};

macro_rules! presets_pass_on_both_engines {
    ($($name:ident)+) => {
        const TESTED: &[&str] = &[$(stringify!($name)),+];
        $(
            #[tokio::test]
            async fn $name() {
                Story::on_both_engines(preset(concat!("faults/", stringify!($name)))).await.passed();
            }
        )+
    };
}

presets_pass_on_both_engines! {
    crash restart freeze join leave delay drop partition skew
    equivocate silence forge_commitment omit_members forge_tally omit_votes omit_transactions forge_scores
    forge_cross_shard conceal_cross_shard frame_leader forge_handover lie_pre_query
    false_accusation lie lazy slow collude
    equivocate_referee censor bad_deal withhold_share
    tamper twin
}

#[test]
fn every_kind_has_a_tested_preset_that_uses_it() {
    for &kind in FaultKind::VALUES {
        assert!(TESTED.contains(&kind.word().replace('-', "_").as_str()), "{kind}");
        let scenario = preset(&format!("faults/{kind}"));
        assert!(scenario.faults.iter().any(|fault| fault.kind == kind && !fault.optional), "{kind}");
    }
}

#[test]
fn help_completions_and_the_schema_have_every_kind() {
    let sandbox = Sandbox::new();
    let [help, completions, schema] = [&["inject", "--help"][..], &["completions", "zsh"], &["schema"]]
        .map(|arguments| sandbox.cycledger(arguments).expect(0).stdout);
    for &kind in FaultKind::VALUES {
        let says = kind.row().says;
        assert!(help.contains(says) && schema.contains(&format!("{kind}: {says}")), "{kind}");
        assert!(completions.contains(&format!("{kind}\\:")), "{kind}");
    }
}
