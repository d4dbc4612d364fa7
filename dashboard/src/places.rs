//! A bounded number of places, for connections or for viewers, of which no other machine can take all.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub struct Places {
    most: usize,
    free: Arc<Semaphore>,
    /// Each place holds a clone of its address's entry.
    by_address: Mutex<HashMap<IpAddr, Weak<()>>>,
}

/// A place, until it is dropped.
pub struct Place {
    _permit: OwnedSemaphorePermit,
    _share: Option<Arc<()>>,
}

impl Places {
    pub fn new(most: usize) -> Self {
        Self { most, free: Arc::new(Semaphore::new(most)), by_address: Mutex::default() }
    }

    /// A place, if one is free. Another machine gets at most half of them, which still seats a class behind one router.
    pub fn take(&self, other_machine: Option<IpAddr>) -> Option<Place> {
        let permit = self.free.clone().try_acquire_owned().ok()?;
        let Some(address) = other_machine else { return Some(Place { _permit: permit, _share: None }) };
        let mut by_address = self.by_address.lock().unwrap_or_else(PoisonError::into_inner);
        by_address.retain(|_, share| share.strong_count() > 0);
        let share = by_address.get(&address).and_then(Weak::upgrade).unwrap_or_default();
        by_address.insert(address, Arc::downgrade(&share));
        (Arc::strong_count(&share) <= self.most / 2).then_some(Place { _permit: permit, _share: Some(share) })
    }

    pub fn taken(&self) -> usize {
        self.most - self.free.available_permits()
    }

    /// Returns once every place is free.
    pub async fn vacated(&self) {
        self.free.acquire_many(self.most as u32).await.ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_machine_gets_half_of_the_places_and_this_one_all() {
        let (places, other) = (Places::new(4), Some(IpAddr::from([127, 0, 0, 2])));
        let take_all = |from| std::iter::from_fn(|| places.take(from)).collect::<Vec<_>>();

        let held = take_all(other);
        assert_eq!((held.len(), take_all(None).len()), (2, 2));
        drop(held);
        assert_eq!(take_all(None).len(), 4);
    }
}
