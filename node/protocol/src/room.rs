//! How much fits in a TXList: so many transactions, and so many bytes.

use crate::Params;
use crate::ledger::{MAX_TRANSACTION_BYTES, Transaction};

/// The places and bytes that are still free.
pub(crate) struct Room {
    places: usize,
    bytes: usize,
}

impl Room {
    /// That of so many empty TXLists.
    pub fn of(params: &Params, lists: usize) -> Room {
        Room { places: lists * params.list_size as usize, bytes: lists * params.list_bytes() }
    }

    /// A quarter of a TXList, which takes at least one transaction.
    pub fn quarter(params: &Params) -> Room {
        let Room { places, bytes } = Room::of(params, 1);
        Room { places: places.div_ceil(4), bytes: bytes / 4 + MAX_TRANSACTION_BYTES }
    }

    /// What a TXList has left after `transactions`, if they fit. Their order plays no part.
    pub fn after(params: &Params, transactions: &[Transaction]) -> Option<Room> {
        let Room { places, bytes } = Room::of(params, 1);
        let taken = transactions.iter().map(|it| it.bytes()).sum();
        Some(Room { places: places.checked_sub(transactions.len())?, bytes: bytes.checked_sub(taken)? })
    }

    /// Full is without room for the largest transaction, so that it does not depend on which is left out.
    pub fn is_full(&self) -> bool {
        self.places == 0 || self.bytes < MAX_TRANSACTION_BYTES
    }

    /// Makes way for one more, if it can.
    pub fn take(&mut self, transaction: &Transaction) -> bool {
        let fits = !self.is_full() && transaction.bytes() <= MAX_TRANSACTION_BYTES;
        if fits {
            (self.places, self.bytes) = (self.places - 1, self.bytes - transaction.bytes());
        }
        fits
    }
}
