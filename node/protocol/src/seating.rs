//! Who sits where: Algorithm 1 for common members, reputation and tickets for everyone else.

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use crate::block::Roster;
use crate::crypto::{Hash, PublicKey, Secret, Verifier, vrf};
use crate::reputation::Micros;
use crate::{CommitteeId, LeaderChoice, NodeId, Params, Round};

/// A common member's proof of where sortition placed it.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct Entry {
    pub node: NodeId,
    pub proof: vrf::Proof,
}

/// The VRF input: COMMON_MEMBER ‖ r ‖ R.
pub fn sortition_input(round: Round, randomness: Hash) -> Vec<u8> {
    [b"COMMON_MEMBER".as_slice(), &round.to_le_bytes(), &randomness.0].concat()
}

/// Algorithm 1.
pub fn crypto_sort(
    secret: &Secret,
    round: Round,
    randomness: Hash,
    committees: u16,
) -> (CommitteeId, vrf::Proof) {
    Verifier::private().place(&secret.sortition, &sortition_input(round, randomness), committees)
}

/// A registered node.
pub struct Candidate {
    pub node: NodeId,
    pub key: PublicKey,
    pub reputation: Micros,
}

/// H(r ‖ R ‖ PK ‖ role), where `role` is `LEADER`, `REFEREE_COMMITTEE_MEMBER` or `PARTIAL_SET_MEMBER`.
pub fn ticket(round: Round, randomness: Hash, key: &PublicKey, role: &str) -> Hash {
    Hash::of("ticket", &(round, randomness, key, role))
}

/// The roster of `round`, drawn with that round's own randomness. `None` if the candidates are too few.
pub fn select(params: &Params, round: Round, randomness: Hash, candidates: &[Candidate]) -> Option<Roster> {
    if candidates.len() < params.seats() {
        return None;
    }
    let ticket_of = |candidate: &Candidate, role| ticket(round, randomness, &candidate.key, role);
    let mut rest: Vec<&Candidate> = candidates.iter().collect();

    rest.sort_by_cached_key(|candidate| {
        let merit = if params.leaders == LeaderChoice::Reputation { candidate.reputation } else { 0 };
        (std::cmp::Reverse(merit), ticket_of(candidate, "LEADER"))
    });
    let mut leaders: Vec<&Candidate> = rest.drain(..usize::from(params.committees)).collect();
    leaders.sort_by_cached_key(|candidate| ticket_of(candidate, "LEADER"));

    rest.sort_by_cached_key(|candidate| ticket_of(candidate, "REFEREE_COMMITTEE_MEMBER"));
    let referees = rest.drain(..usize::from(params.referees)).map(|candidate| candidate.node).collect();

    let tickets = rest.iter().map(|candidate| (ticket_of(candidate, "PARTIAL_SET_MEMBER"), candidate.node));
    let mut participants: Vec<NodeId> = candidates.iter().map(|candidate| candidate.node).collect();
    participants.sort_unstable();
    Some(Roster {
        participants,
        referees,
        leaders: leaders.iter().map(|candidate| candidate.node).collect(),
        partial_sets: partial_sets(params, tickets.collect()),
    })
}

/// Each ticket asks for the set `ticket mod m`. The smallest spare tickets fill any set left short.
fn partial_sets(params: &Params, mut tickets: Vec<(Hash, NodeId)>) -> Vec<Vec<NodeId>> {
    let size = usize::from(params.partial_set);
    let mut sets = vec![Vec::new(); usize::from(params.committees)];
    let mut spare = Vec::new();
    tickets.sort_unstable();
    for candidate in tickets {
        let set = &mut sets[usize::from(candidate.0.modulo(params.committees))];
        if set.len() < size { set.push(candidate) } else { spare.push(candidate) }
    }
    let mut spare = spare.into_iter();
    let fill = |mut set: Vec<(Hash, NodeId)>| {
        set.extend(spare.by_ref().take(size - set.len()));
        set.sort_unstable();
        set.into_iter().map(|(_, node)| node).collect()
    };
    sets.into_iter().map(fill).collect()
}
