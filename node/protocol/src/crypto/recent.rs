//! A map that forgets its older half when the newer is full. It is never iterated.

use std::collections::HashMap;

pub(super) struct Recent<K, V> {
    pub room: usize,
    newer: HashMap<K, V>,
    older: HashMap<K, V>,
}

impl<K: std::hash::Hash + Eq, V: Clone> Recent<K, V> {
    pub fn new(room: usize) -> Self {
        Recent { room, newer: HashMap::new(), older: HashMap::new() }
    }

    pub fn get(&self, key: &K) -> Option<V> {
        self.newer.get(key).or_else(|| self.older.get(key)).cloned()
    }

    pub fn insert(&mut self, key: K, value: V) {
        if self.newer.len() >= self.room {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.newer.insert(key, value);
    }
}
