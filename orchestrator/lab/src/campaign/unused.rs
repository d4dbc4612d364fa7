//! What a campaign file says that changes none of its runs.

use cycledger_scenario::{EngineKind, Problem};

use super::file::File;
use super::{Case, Choices};

/// The keys of `file` that are without effect. It made `cases` of `bases`: its own scenario, or those it lists.
pub(super) fn keys(file: &File<'_>, bases: &[Case], cases: &[Case], choices: &Choices) -> Vec<Problem> {
    let mut unused = Vec::new();
    let mut add = |key: &str, message: String| unused.push(Problem { key: key.into(), message });
    let all_have = |has: fn(&Case) -> bool| !bases.is_empty() && bases.iter().all(has);
    let overruled = [
        ("seeds", all_have(|base| base.seeds.is_some())),
        ("on_processes", all_have(|base| base.on_processes.is_some())),
        ("random", all_have(|base| base.budget.is_some())),
    ];
    for (key, _) in overruled.into_iter().filter(|&(key, overruled)| overruled && file.has(key)) {
        add(key, format!("`{key}` has no effect, since every listed file has its own; change it there"));
    }
    let most_seeds = cases.iter().map(|case| choices.seeds.unwrap_or(case.seeds())).max().unwrap_or(u64::MAX);
    match file.on_processes {
        Some(1..) if choices.engine == EngineKind::Processes => add(
            "on_processes",
            "`on_processes` compares the two engines, and has no effect with --engine processes".into(),
        ),
        Some(both) if both > most_seeds && choices.seeds.is_none() && choices.time.is_none() => add(
            "on_processes",
            format!("`on_processes` is {both}, but `seeds` is only {most_seeds}; raise it"),
        ),
        _ => {}
    }
    if file.has("matrix") && file.matrix.keys().next().is_none() {
        add(
            "matrix",
            "this `[matrix]` is empty, so there is one case; list values, as in nodes = [24, 48]".into(),
        );
    }
    for key in file.matrix.keys().filter(|key| file.has(key)) {
        add(key, format!("`{key}` is also set outside `[matrix]`, where it has no effect; keep one"));
    }
    for (key, value) in file.matrix.repeats() {
        add(
            key,
            format!("`{key}` lists {value} twice, which repeats the very same runs; for more, raise `seeds`"),
        );
    }
    let budgets = || cases.iter().filter_map(|case| Some((case.budget.as_ref()?, &case.scenario)));
    for kind in
        file.budget.iter().flat_map(|budget| &budget.kinds).filter(|_| !file.matrix.has("random.kinds"))
    {
        let mut asking = budgets().filter(|(budget, _)| budget.kinds.contains(kind)).peekable();
        if asking.peek().is_some() && !asking.any(|(budget, base)| budget.allowed(base).contains(kind)) {
            let cure = "it needs two committees or a switch under `[protocol]`";
            add(
                "random.kinds",
                format!("`{kind}` is never drawn, since it cannot act in any case here; {cure}"),
            );
        }
    }
    if file.has("random.kinds") && file.budget.as_ref().is_some_and(|budget| budget.kinds.is_empty()) {
        add("random.kinds", "an empty list of `kinds` means all of them; for none, remove `[random]`".into());
    }
    unused
}
