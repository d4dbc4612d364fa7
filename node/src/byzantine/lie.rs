//! A member that votes No on what is valid, and Yes on what is not.

use cycledger_protocol::claim::Vote;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_votes(|vote| match vote {
        Vote::Yes => Vote::No,
        Vote::No => Vote::Yes,
        Vote::Unknown => Vote::Unknown,
    });
}
