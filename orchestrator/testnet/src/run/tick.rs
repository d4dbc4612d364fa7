//! One tick, from the commands that are due to the events that it leads to.

use anyhow::Result;
use cycledger_audit::Auditor;
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{CommitteeId, Phase, Tick};
use cycledger_scenario::Target;
use cycledger_scenario::event::{Event, Happening};
use cycledger_scenario::summary::Ending;

use super::Testnet;
use super::calendar::Moment;

impl Testnet {
    /// Runs the next tick in which anything happens, and returns its events once they are stored.
    /// After an error the testnet cannot go on.
    pub async fn advance(&mut self) -> Result<Vec<Event>> {
        if self.outcome.summary.is_some() {
            return Ok(Vec::new());
        }
        self.update_conduct();
        self.now = self.next_tick();
        self.replay_commands().await?;
        if let Some(ending) = self.prepare_tick().await? {
            return self.end(ending).await;
        }
        self.run_tick().await?;
        self.flush().await
    }

    /// The tick that runs next. Empty ticks are skipped, which is why long timeouts cost nothing.
    pub fn next_tick(&self) -> Tick {
        let (moment, _) = self.calendar.next_moment(self.now);
        let others = [self.nodes.next_work(), self.faults.next_end(), self.script.next_due()];
        others.into_iter().flatten().fold(moment, Tick::min).max(self.now)
    }

    /// Lets the ticks before `tick` pass if nothing happens in any of them, and says whether they have.
    pub fn idle_until(&mut self, tick: Tick) -> bool {
        self.update_conduct();
        let is_idle = self.next_tick() >= tick;
        if is_idle {
            self.now = self.now.max(tick);
        }
        is_idle
    }

    /// Ends and starts the faults, phases and rounds that are due. Returns why the run ends, if it does.
    async fn prepare_tick(&mut self) -> Result<Option<Ending>> {
        let now = self.now;
        let moment =
            Some(self.calendar.next_moment(now)).filter(|&(tick, _)| tick == now).map(|(_, moment)| moment);
        if matches!(moment, Some(Moment::RoundOver | Moment::PeriodMissed)) {
            self.auditor.iter_mut().for_each(Auditor::end_period);
            self.log_findings();
        }
        if moment == Some(Moment::RoundOver) && self.last_round().is_some_and(|last| self.round() >= last) {
            return Ok(Some(Ending::Completed));
        }
        if self.faults.next_end().is_some_and(|end| end <= now) {
            self.heal(|active| active.until.is_some_and(|end| end <= now)).await?;
        }
        match moment {
            Some(Moment::RoundOver) => self.open_round().await?,
            Some(Moment::PeriodMissed) => {
                if let Some(ending) = self.miss_period().await? {
                    return Ok(Some(ending));
                }
            }
            Some(Moment::Seated) => self.start_scheduled().await?,
            Some(Moment::Begins(phase)) => {
                self.calendar.begin(phase);
                self.emit(Happening::Phase { phase });
                self.start_scheduled().await?;
            }
            None => {}
        }
        self.do_tasks().await?;
        Ok(None)
    }

    async fn run_tick(&mut self) -> Result<()> {
        let tick = self.now;
        self.update_conduct();
        let wakes = self.nodes.wakes(tick);
        let mut result = self.engine()?.tick(wakes).await?;
        for signal in result.outside {
            self.note_outside(signal);
        }
        let mishaps = self.route(tick, &result.reports);
        for (node, report) in &result.reports {
            self.nodes.note_report(*node, report);
        }
        self.defer_early_reports(&mut result.reports);
        self.narrate(&result.reports);
        self.start_waiting_faults();
        let triggered = self.script.take_triggered(&result.reports);
        self.observe(result.reports, mishaps);
        self.now = tick + 1;
        self.start_triggered(triggered).await
    }

    async fn open_round(&mut self) -> Result<()> {
        let last_leaders = self.seats.as_opened().holders(Target::Leader(None), self.nodes.count());
        self.engine()?.open_round().await?;
        self.calendar.open_next_round(self.now);
        self.nodes.renew_allowances();
        self.announce_round();
        self.stop_leavers().await?;
        self.hunt(last_leaders).await?;
        self.start_waiting_faults();
        Ok(())
    }

    /// Logs the seats that the last block named, and hands the round's transactions to the key members.
    pub(super) fn announce_round(&mut self) {
        let roster = self.head.next.clone();
        self.log.told.clear();
        self.emit(Happening::Round {
            referees: roster.referees,
            leaders: roster.leaders,
            partial_sets: roster.partial_sets,
        });
        self.emit(Happening::Phase { phase: Phase::Configuration });
        for (shard, transactions) in (0..).zip(self.users.workload.offer(self.round())) {
            self.submit(shard, &transactions);
        }
    }

    pub(super) fn submit(&mut self, home: CommitteeId, transactions: &[Transaction]) {
        self.auditor.iter_mut().for_each(|it| it.note_sent(transactions));
        for &node in &self.seats.committees[usize::from(home)].key_members {
            self.nodes.submit(node, transactions, self.now);
        }
    }
}
