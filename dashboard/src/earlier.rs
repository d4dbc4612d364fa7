//! The runs that this dashboard showed before the present one, so that they can still be downloaded.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;

use crate::feed::Feed;
use crate::testnet::Testnet;

const MOST_KEPT: usize = 50;

/// What is kept of a run: none of its events or messages.
#[derive(Clone, Serialize)]
pub struct Run {
    pub run: String,
    name: Option<String>,
    /// The round that it came to.
    pub round: u32,
    evictions: u64,
    #[serde(skip)]
    pub testnet: Arc<dyn Testnet>,
}

impl Run {
    pub fn of(feed: &Feed) -> Run {
        let present = &feed.held().present;
        let (name, round, evictions) = (present.name.clone(), present.round, present.evictions);
        Run { run: feed.run.clone(), name, round, evictions, testnet: feed.testnet.clone() }
    }
}

/// The latest first.
#[derive(Default)]
pub struct Earlier(Mutex<VecDeque<Run>>);

impl Earlier {
    pub fn add(&self, feed: &Feed) {
        let mut runs = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        runs.truncate(MOST_KEPT - 1);
        runs.push_front(Run::of(feed));
    }

    pub fn all(&self) -> Vec<Run> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }
}
