//! A member with little capacity. The host sets the limit, and this notes when it bites.

use cycledger_protocol::Message;
use cycledger_protocol::message::Committee;

use super::{Misbehaviour, Proxy};

#[derive(Clone)]
pub(super) struct Slow {
    pub capacity: u32,
}

impl Misbehaviour for Slow {
    fn act(&mut self, proxy: &mut Proxy<'_>) {
        proxy.deviated = proxy.outbox.iter().any(|dispatch| {
            matches!(&*dispatch.message, Message::Committee(_, Committee::Vote(ballot))
                if ballot.voter == proxy.context.me() && ballot.votes.len() > self.capacity as usize)
        });
    }
}
