//! A member that votes Unknown on everything.

use cycledger_protocol::claim::Vote;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_votes(|_| Vote::Unknown);
}
