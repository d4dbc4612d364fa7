//! Between the names that scenarios use and the ones that nodes do.

use cycledger_node::Behaviour;

use crate::names::Named;
use crate::{Fault, FaultKind, Target};

/// What a node is told to do under this fault, if anything.
pub(crate) fn of(fault: &Fault) -> Option<Behaviour> {
    Some(match fault.kind {
        FaultKind::Crash | FaultKind::Restart | FaultKind::Freeze | FaultKind::Join => return None,
        FaultKind::Delay | FaultKind::Drop | FaultKind::Partition => return None,
        FaultKind::Leave => Behaviour::Leave,
        FaultKind::Equivocate => Behaviour::Equivocate,
        FaultKind::Silence => Behaviour::Silence,
        FaultKind::ForgeCommitment => Behaviour::ForgeCommitment,
        FaultKind::OmitMembers => Behaviour::OmitMembers,
        FaultKind::ForgeTally => Behaviour::ForgeTally,
        FaultKind::OmitVotes => Behaviour::OmitVotes,
        FaultKind::OmitTransactions => Behaviour::OmitTransactions,
        FaultKind::ForgeScores => Behaviour::ForgeScores,
        FaultKind::ForgeCrossShard => Behaviour::ForgeCrossShard,
        FaultKind::ConcealCrossShard => Behaviour::ConcealCrossShard,
        FaultKind::FrameLeader => Behaviour::FrameLeader,
        FaultKind::ForgeHandover => Behaviour::ForgeHandover,
        FaultKind::LiePreQuery => Behaviour::LiePreQuery,
        FaultKind::FalseAccusation => Behaviour::FalseAccusation,
        FaultKind::Lie => Behaviour::Lie,
        FaultKind::Lazy => Behaviour::Lazy,
        FaultKind::Slow => Behaviour::Slow { capacity: fault.slow_capacity() },
        FaultKind::Collude => Behaviour::Collude,
        FaultKind::Censor => Behaviour::Censor,
        FaultKind::BadDeal => Behaviour::BadDeal,
        FaultKind::WithholdShare => Behaviour::WithholdShare,
    })
}

/// The kind of fault that leads to this behaviour.
pub fn kind_of(behaviour: Behaviour) -> Option<FaultKind> {
    let leads_to_it = |&kind: &FaultKind| {
        let own = of(&Fault::new(kind, Target::Any));
        own.is_some_and(|own| std::mem::discriminant(&own) == std::mem::discriminant(&behaviour))
    };
    FaultKind::VALUES.iter().copied().find(leads_to_it)
}
