//! Many runs: scenarios over seeds, a matrix of settings, and random fault schedules.
//!
//! A [`Plan`] numbers the runs. [`conduct`] plays those of one [`Shard`] on all cores, keeps each
//! result in a [`Store`], shrinks the failures to [`Find`]s, and returns a [`Report`].

mod failure;
mod file;
mod find;
mod matrix;
mod merge;
mod plan;
pub mod play;
pub mod pool;
pub mod random;
pub mod report;
mod run;
mod schema;
mod shard;
mod shrink;
mod sources;
mod store;
mod unused;

use std::time::Instant;

use anyhow::Result;

pub use self::failure::Failure;
pub use self::file::{campaign_key, is_campaign};
pub use self::find::{Confirmation, Find, Size};
pub use self::merge::merge;
pub use self::plan::{Case, Choices, Plan};
use self::pool::Pool;
pub use self::report::Report;
pub use self::run::{Outcome, Run};
pub use self::schema::schema;
pub use self::shard::Shard;
pub use self::store::{Manifest, Store};

/// What a campaign has just done, for a progress bar.
#[derive(Clone, Copy)]
pub enum Step<'a> {
    /// A run has ended.
    Ran(&'a Run),
    /// The runs are over, and this many failures are being shrunk.
    Shrinking(usize),
    /// A failure is shrunk and saved.
    Found(&'a Find),
}

/// Plays the runs that `store` lacks, then shrinks up to `most_finds` of the failures. If the pool
/// is stopped, the report holds what was finished.
pub fn conduct(
    plan: &Plan,
    mut store: Store,
    pool: &Pool,
    most_finds: usize,
    mut show: impl FnMut(Step),
) -> Result<Report> {
    let pending = store.pending();
    let (began, owed) = (Instant::now(), store.report().manifest.total);
    let is_wanted = |index| index < owed || plan.time.is_some_and(|time| began.elapsed() < time);
    pool.each(
        &pending,
        |&index| is_wanted(index).then(|| Run::play(plan, index, pool))?,
        |run| {
            show(Step::Ran(&run));
            store.add_run(run)
        },
    )?;
    let worth_shrinking = find::choose(store.report(), most_finds);
    if !worth_shrinking.is_empty() && !pool.is_stopped() {
        show(Step::Shrinking(worth_shrinking.len()));
        pool.each(
            &worth_shrinking,
            |run| Find::make(run, plan.scenario(run.index, run.redrawn), pool),
            |find| {
                show(Step::Found(&find));
                store.add_find(find)
            },
        )?;
    }
    store.close(!pool.is_stopped())
}
