//! Cuts a scenario short, as `--rounds` does.

use cycledger_protocol::Round;

use crate::command::{Command, Recorded};
use crate::{Claim, DEFAULT_ROUNDS, Each, Expectation, Fault, Metric, Pattern, Scenario, Target, Trend};

impl Scenario {
    /// Ends the scenario after `rounds` blocks. Drops later faults and the expectations that rest
    /// on them or on later rounds, and returns a note for each.
    pub fn end_after(&mut self, rounds: Round) -> Vec<String> {
        let shortened = rounds < self.rounds.unwrap_or(DEFAULT_ROUNDS);
        self.rounds = Some(rounds);
        let mut notes = Vec::from_iter(self.end_lesson_after(rounds, shortened));
        while let Some(index) =
            self.payments.iter().position(|it| self.starts_after(rounds, it.start().0, &it.on))
        {
            notes.push(format!("dropped {}, which comes later", self.payments.remove(index)));
        }
        let late = self.late_faults(rounds);
        self.commands.retain(|recorded| match &recorded.command {
            Command::Fault(fault) if earliest(fault.start_round(), &fault.on) > rounds => {
                notes.push(format!("dropped the command \"{fault}\", which comes later"));
                false
            }
            _ => true,
        });
        let whole = self.clone();
        self.expectations.retain_mut(|expectation| {
            let rests = rests_on_later(expectation, rounds, &late, shortened)
                || whole.starts_after(rounds, 1, &expectation.event);
            if rests {
                notes.push(format!("dropped the expectation \"{expectation}\", which rests on later rounds"));
            }
            !rests
        });
        for index in (0..late.len()).rev().filter(|&index| late[index]) {
            notes.insert(0, format!("dropped the fault \"{}\", which comes later", self.remove_fault(index)));
        }
        notes
    }

    /// Whether what waits for round `first` and for `pattern` cannot come within `rounds`.
    fn starts_after(&self, rounds: Round, first: Round, pattern: &Option<Pattern>) -> bool {
        earliest(first, pattern) > rounds
            || pattern.as_ref().is_some_and(|it| self.unknown_payment(it).is_some())
    }

    /// For each fault, whether it comes after `rounds` or is aimed at the nodes of one that does.
    fn late_faults(&self, rounds: Round) -> Vec<bool> {
        let mut late: Vec<_> =
            self.faults.iter().map(|it| self.starts_after(rounds, it.start_round(), &it.on)).collect();
        let follows = |late: &[bool], index: usize| {
            let is_late = |target| matches!(target, Target::Fault(named) if late.get(usize::from(named)) == Some(&true));
            !late[index] && self.faults[index].targets().any(is_late)
        };
        while let Some(index) = (0..late.len()).find(|&index| follows(&late, index)) {
            late[index] = true;
        }
        late
    }

    /// The scenario that makes the first `rounds` blocks of a run of this one in which `commands`
    /// were given live.
    pub fn replaying(mut self, commands: &[Recorded], rounds: Round) -> Self {
        let rounds = rounds.max(1);
        self.commands.extend_from_slice(commands);
        self.commands.sort_by_key(|recorded| recorded.tick);
        self.end_after(rounds);
        // A command that names what a dropped fault would have brought came after the last block.
        let (commands_kept, nodes) = (self.commands.clone(), self.most_nodes());
        self.commands =
            commands_kept.into_iter().filter(|kept| kept.command.problems(&self, nodes).is_empty()).collect();
        if !commands.is_empty() {
            // What a student downloads is an answer, not the task.
            self.exercise = None;
            // A click may have taken away a scripted fault's chance, or changed what was expected.
            self.faults.iter_mut().for_each(|fault| fault.optional = true);
            self.payments.iter_mut().for_each(|payment| payment.optional = true);
            self.expectations.retain(|expectation| expectation.violation.is_some());
            self.expectations.iter_mut().for_each(|expectation| expectation.optional = true);
        }
        self
    }

    /// Drops the beats from the first that names a later round on, and a task that needs more rounds.
    fn end_lesson_after(&mut self, rounds: Round, shortened: bool) -> Option<String> {
        let is_late =
            |until: &crate::Pattern| until.value("round").and_then(|it| it.as_u64()) > Some(rounds.into());
        let late = self.beats.iter().position(|beat| beat.until.as_ref().is_some_and(is_late));
        self.beats.truncate(late.unwrap_or(usize::MAX));
        self.opening.take_if(|opening| is_late(&opening.until));
        let task = self
            .exercise
            .take_if(|_| shortened)
            .map(|_| "dropped the exercise, which needs all its rounds".into());
        late.map(|first| format!("dropped the beats from number {} on, which come later", first + 1)).or(task)
    }

    /// Removes a fault, and renumbers the `fault:K` targets that name later ones.
    pub fn remove_fault(&mut self, index: usize) -> Fault {
        let of_faults = self.faults.iter_mut().flat_map(Fault::targets_mut);
        let of_expectations = self.expectations.iter_mut().flat_map(|expectation| {
            [&mut expectation.evicted, &mut expectation.not_evicted, &mut expectation.target]
                .into_iter()
                .flatten()
        });
        let of_commands = self.commands.iter_mut().flat_map(|recorded| match &mut recorded.command {
            Command::Fault(fault) => fault.targets_mut().collect(),
            Command::Heal(heal) => Vec::from_iter(&mut heal.target),
            Command::Pay(_) => Vec::new(),
        });
        for target in of_faults.chain(of_expectations).chain(of_commands) {
            if let Target::Fault(named) = target
                && usize::from(*named) > index
            {
                *named -= 1;
            }
        }
        self.faults.remove(index)
    }
}

fn earliest(first: Round, pattern: &Option<Pattern>) -> Round {
    pattern.as_ref().and_then(Pattern::round).unwrap_or(first).max(first)
}

fn rests_on_later(expectation: &Expectation, rounds: Round, late: &[bool], shortened: bool) -> bool {
    if expectation.first_round() > rounds {
        return true;
    }
    if let Some(Target::Fault(index)) = expectation.subject()
        && late.get(usize::from(index)) == Some(&true)
    {
        return true;
    }
    if let Some(last) = expectation.last_round() {
        return last > rounds;
    }
    let lost_faults = late.contains(&true);
    match expectation.claim() {
        // A ceiling on a count holds for any part of a run, and so does a bound on each round.
        Some(Claim::Metric(_)) if expectation.min.or(expectation.equals).is_none_or(|min| min == 0.0) => {
            false
        }
        Some(Claim::Event) if expectation.admits(0.0) || expectation.each.is_some() => false,
        Some(Claim::Event) => shortened || lost_faults,
        Some(Claim::Reputation(Trend::NeverFalls)) => false,
        Some(Claim::Metric(Metric::Blocks)) if expectation.admits(rounds.into()) => false,
        Some(Claim::Metric(Metric::Nodes | Metric::FirstBlockSeconds)) => false,
        Some(Claim::Metric(_)) if expectation.each.is_some_and(|each| each != Each::Committee) => false,
        Some(Claim::Metric(Metric::Evictions | Metric::Accusations)) => lost_faults,
        Some(Claim::Metric(_) | Claim::Reputation(_) | Claim::Commits(_)) => shortened || lost_faults,
        Some(Claim::Evicted(Target::Fault(_))) | None => false,
        Some(_) => lost_faults,
    }
}
