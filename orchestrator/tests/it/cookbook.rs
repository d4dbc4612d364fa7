//! The recipes in docs/scenarios.md pass as they are printed, with the same blocks on both engines.

use std::sync::LazyLock;

use crate::support::{Story, parse};

static MANUAL: LazyLock<String> = LazyLock::new(|| {
    std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/scenarios.md")).unwrap()
});

/// Each heading of the cookbook, with the scenario under it.
fn recipes() -> impl Iterator<Item = (String, &'static str)> {
    let cookbook = MANUAL.split("\n## ").find(|section| section.starts_with("Cookbook")).unwrap();
    cookbook.split("\n### ").skip(1).map(|recipe| {
        let (heading, rest) = recipe.split_once('\n').unwrap();
        (
            heading.to_lowercase().replace(' ', "_"),
            rest.split("```").nth(1).unwrap().strip_prefix("toml").unwrap(),
        )
    })
}

macro_rules! recipes_pass {
    ($($name:ident)+) => {
        #[test]
        fn every_recipe_is_tested() {
            assert_eq!(recipes().map(|(name, _)| name).collect::<Vec<_>>(), [$(stringify!($name)),+]);
        }
        $(
            #[tokio::test]
            async fn $name() {
                let (_, text) = recipes().find(|(name, _)| name == stringify!($name)).unwrap();
                Story::on_both_engines(parse(text)).await.passed();
            }
        )+
    };
}

recipes_pass! {
    kill_the_successor lose_only_proposals a_node_deaf_one_way a_ring a_rolling_restart a_wiped_referee
    a_slow_clock a_payment_committed_in_time_despite_a_crash honest_nodes_never_lose_reputation
}
