//! How figures are printed.

use cycledger_protocol::Phase;

use crate::measure::{Role, RoundCost, mean};

const ROLES: [Role; 5] = [Role::Members, Role::Partials, Role::Leaders, Role::Referees, Role::Orchestrator];

/// What a figure is held to.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    None,
}

/// Prints a figure, and whether it meets its target.
pub fn figure(label: &str, value: f64, target: Target) {
    let word = |met| if met { "met" } else { "MISSED" };
    let verdict = match target {
        Target::AtMost(limit) => format!("at most {limit:.2}: {}", word(value <= limit)),
        Target::AtLeast(limit) => format!("at least {limit:.2}: {}", word(value >= limit)),
        Target::None => String::new(),
    };
    println!("{}", format!("  {label:<62}{value:>10.2}   {verdict}").trim_end());
}

/// Prints the mean CPU seconds of a round, by phase and role.
pub fn split(rounds: &[RoundCost]) {
    let columns = || ROLES.into_iter().map(Some).chain([None]);
    let heading = |role: Option<Role>| role.map_or("all".into(), |role| format!("{role:?}").to_lowercase());
    println!(
        "  {:<14}{}",
        "CPU s",
        columns().map(|role| format!("{:>13}", heading(role))).collect::<String>()
    );
    for phase in Phase::ALL.iter().copied().map(Some).chain([None]) {
        let cell = |role| format!("{:>13.2}", mean(rounds, |round| spent(round, phase, role)));
        let name = phase.map_or("all".into(), |phase| phase.to_string());
        println!("  {name:<14}{}", columns().map(cell).collect::<String>());
    }
}

/// `None` stands for all phases, or all roles.
fn spent(round: &RoundCost, phase: Option<Phase>, role: Option<Role>) -> f64 {
    let counts =
        |key: &(Phase, Role)| phase.is_none_or(|it| it == key.0) && role.is_none_or(|it| it == key.1);
    round.cpu.iter().filter(|(key, _)| counts(key)).fold(0.0, |sum, (_, seconds)| sum + seconds)
}
