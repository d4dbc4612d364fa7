//! The first release's names for what has since been renamed.

use crate::crypto::{Digest, Hash};
use crate::message::Witness;
use crate::statement::{Scope, Signed, SignedDigest, Tag};
use crate::{Context, Schedule, Tick};

impl<T: Digest> Signed<T> {
    pub fn seal(&self) -> SignedDigest {
        self.signed_digest()
    }
}

impl Witness {
    pub fn seals(&self) -> Vec<(Tag, SignedDigest)> {
        self.signed_digests()
    }
}

impl Context {
    pub fn seal(&self, tag: Tag, scope: impl Into<Scope>, digest: Hash) -> SignedDigest {
        self.sign_digest(tag, scope, digest)
    }
}

impl Schedule {
    pub fn lap(&self) -> Tick {
        self.period()
    }

    pub fn lap_of_view(&self, view: u64) -> u64 {
        self.period_of_view(view)
    }
}
