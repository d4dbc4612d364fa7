//! The first release's names for what has since been renamed.

use crate::crypto::{Digest, Hash};
use crate::statement::{Scope, Signed, SignedDigest, Tag};
use crate::{Context, Schedule, Tick};

impl<T: Digest> Signed<T> {
    #[deprecated(note = "use `signed_digest`")]
    pub fn seal(&self) -> SignedDigest {
        self.signed_digest()
    }
}

impl Context {
    #[deprecated(note = "use `sign_digest`")]
    pub fn seal(&self, tag: Tag, scope: impl Into<Scope>, digest: Hash) -> SignedDigest {
        self.sign_digest(tag, scope, digest)
    }
}

impl Schedule {
    #[deprecated(note = "use `period`")]
    pub fn lap(&self) -> Tick {
        self.period()
    }

    #[deprecated(note = "use `period_of_view`")]
    pub fn lap_of_view(&self, view: u64) -> u64 {
        self.period_of_view(view)
    }
}
