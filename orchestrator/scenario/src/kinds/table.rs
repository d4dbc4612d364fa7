//! Every kind of fault, one row each.
//!
//! Validation, the schema, help, completions, random schedules, the page and the table in docs/faults.md all
//! follow from these rows. `make generate` rewrites the last two.

use cycledger_node::Behaviour;
use cycledger_protocol::Phase;

use super::row::Seat::{Leader, Member, Partial, Referee};
use super::row::{Amounts, Drawn, Needs, Row, clock, fault_kinds, hostile, link, process, weak};

fault_kinds! {
    /// The process is killed, until it is restarted.
    Crash = "crash", "Crash" => {
        traits: process().until_healed().keys(&["disk"]),
        does: "SIGKILL.",
        noticed_by: "Whoever waits for it, at a deadline.",
        outcome: "A leader is evicted for `silence`. The node does not register, so it has no seat next \
            round.",
    }

    /// The process starts again from its disk.
    Restart = "restart", "Restart" => {
        traits: process().once().keys(&["disk"]),
        does: "Starts again from its disk, which `disk` can damage first.",
        noticed_by: "",
        outcome: "It catches up from peers, registers, and works from the next round.",
    }

    /// The process is stopped, and goes on later.
    Freeze = "freeze", "Freeze" => {
        traits: process(),
        does: "SIGSTOP, and SIGCONT when it ends.",
        noticed_by: "As for `crash`.",
        outcome: "As for `crash`; it then catches up.",
    }

    /// A new node joins with reputation 0.
    Join = "join", "Join" => {
        traits: process().once(),
        does: "Starts a new node.",
        noticed_by: "The referees, from its registration.",
        outcome: "It has a seat next round, with reputation 0.",
    }

    /// Finishes its round and does not register again.
    Leave = "leave", "Leave", behaviour {} => {
        traits: process().once().until_healed().acts_until(Phase::Reputation),
        does: "Finishes the round without registering.",
        noticed_by: "The referees.",
        outcome: "It has no seat next round, and shuts down.",
    }

    /// Its messages arrive late.
    Delay = "delay", "Delay link" => {
        traits: link().keys(&["ticks", "reorder", "direction", "peers", "messages", "sent"]),
        does: "Holds frames for `ticks`, or reorders them.",
        noticed_by: "Nobody, within Δ.",
        outcome: "Nothing within Δ. Beyond it, synchrony is broken and an honest leader may be evicted.",
    }

    /// Some of its messages are lost.
    Drop = "drop", "Lossy link" => {
        traits: link().keys(&["loss", "direction", "peers", "messages", "sent"]).drawn(Drawn::OutsideAssumptions),
        does: "Loses a share of the frames.",
        noticed_by: "Nodes that miss something ask for it.",
        outcome: "Synchrony is broken. Most losses are made up for.",
    }

    /// No message reaches it or leaves it.
    Partition = "partition", "Cut off" => {
        traits: link().keys(&["direction", "peers", "messages"]).drawn(Drawn::OutsideAssumptions),
        does: "Cuts the targets off from the rest.",
        noticed_by: "The other side, as silence.",
        outcome: "A side with most of the referees goes on. The other catches up after healing.",
    }

    /// Its clock runs behind, or ahead.
    Skew = "skew", "Skew clock" => {
        traits: clock().keys(&["ticks"]),
        does: "Sets its clock `ticks` behind, or ahead if that is negative.",
        noticed_by: "Nobody, within Δ.",
        outcome: "Nothing up to 2 ticks either way, on sound links. Beyond that, synchrony is broken and an \
            honest leader may be evicted.",
    }

    /// Signs two rival proposals and shows each to some.
    Equivocate = "equivocate", "Equivocate", behaviour {} => {
        traits: hostile(&[Leader, Referee]),
        does: "Signs two proposals, each for half of the members. Started in the `commitment` phase, \
            two member lists. As a referee: sends rival reports, echoes and proposals, or gathers a \
            certificate and hides it.",
        noticed_by: "Members, as echoes bring the two together. For lists, the referees. As a referee: other \
            referees, from the echoes.",
        outcome: "Evicted for `equivocation`. As a referee: the view may be lost. Locks make the next one \
            decide the same.",
    }

    /// Keeps running but sends nothing.
    Silence = "silence", "Fall silent", behaviour {} => {
        traits: hostile(&[Leader]),
        does: "Runs and registers, but does no leader's work.",
        noticed_by: "The referees or the committee, at the deadline.",
        outcome: "Evicted for `silence`.",
    }

    /// Commits to a hash that is not its member list's.
    ForgeCommitment = "forge-commitment", "Forge commitment", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Commitment),
        does: "Commits to a wrong hash, or in even rounds lists a stolen proof.",
        noticed_by: "The referees.",
        outcome: "Evicted for `bad-commitment`.",
    }

    /// Leaves members off its list.
    OmitMembers = "omit-members", "Omit members", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Commitment),
        does: "Leaves half of the honest members off its list.",
        noticed_by: "Partial members, who tell the referees.",
        outcome: "Evicted for `omitted-members`. The agreed list has them all.",
    }

    /// Proposes a decision that the votes do not give.
    ForgeTally = "forge-tally", "Forge tally", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Inter),
        does: "Announces a decision against the votes.",
        noticed_by: "Every member.",
        outcome: "Evicted for `bad-tally`.",
    }

    /// Leaves votes out of its tally.
    OmitVotes = "omit-votes", "Omit votes", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Inter),
        does: "Counts its accomplices' votes and one honest one.",
        noticed_by: "Every member.",
        outcome: "Evicted for `omitted-votes`.",
    }

    /// Leaves transactions off its list.
    OmitTransactions = "omit-transactions", "Omit transactions", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Intra),
        does: "Lists nothing while transactions wait.",
        noticed_by: "Partial members, then the committee.",
        outcome: "Evicted for `omitted-transactions`.",
    }

    /// Proposes scores that the votes do not give.
    ForgeScores = "forge-scores", "Forge scores", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Reputation),
        does: "Scores its side +1 and the rest −1.",
        noticed_by: "Every member.",
        outcome: "Evicted for `bad-scores`.",
    }

    /// Invents a list from another shard.
    ForgeCrossShard = "forge-cross-shard", "Forge cross-shard list", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Inter).needs(Needs::TwoCommittees),
        does: "Swaps an incoming list for a payment to itself.",
        noticed_by: "Partial members, who check the certificate.",
        outcome: "Evicted for `forged-cross-shard`.",
    }

    /// Hides a list from another shard.
    ConcealCrossShard = "conceal-cross-shard", "Hide cross-shard list", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Inter).needs(Needs::CrossShard),
        does: "Hides incoming lists from its committee.",
        noticed_by: "Partial members, who got them too.",
        outcome: "Evicted for `concealed-cross-shard`.",
    }

    /// Bypasses another leader to make it look guilty.
    FrameLeader = "frame-leader", "Frame a leader", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Intra).needs(Needs::CrossShard),
        does: "Sends its cross-shard lists past the destination's leader.",
        noticed_by: "That leader, who asks for them. Its members would pass them on too.",
        outcome: "Nobody is evicted.",
    }

    /// Hands over coins that do not match the block.
    ForgeHandover = "forge-handover", "Forge hand-over", behaviour {} => {
        traits: hostile(&[Leader]),
        does: "Hands over a wrong UTXO root.",
        noticed_by: "Every member, from the block.",
        outcome: "Evicted for `bad-handover`, and punished in the next block.",
    }

    /// Tells other leaders that real coins do not exist.
    LiePreQuery = "lie-pre-query", "Lie in a pre-query", behaviour {} => {
        traits: hostile(&[Leader]).acts_until(Phase::Intra).needs(Needs::PreQuery),
        does: "Inverts its answers to a [pre-query](protocol.md#extensions).",
        noticed_by: "The referees, who hold its shard.",
        outcome: "It is fined. Transactions that it denied wait a round, as far as a quarter of a list holds them.",
    }

    /// Accuses a leader that did nothing wrong.
    FalseAccusation = "false-accusation", "Accuse falsely", behaviour {} => {
        traits: hostile(&[Partial]),
        does: "Accuses in every step: with a forged witness, a replayed one, one that shows nothing, \
            and of silence.",
        noticed_by: "Every member, and the referees.",
        outcome: "The accusations fail, each with its reason.",
    }

    /// Inverts its votes.
    Lie = "lie", "Lie", behaviour {} => {
        traits: hostile(&[Member, Partial]).acts_until(Phase::Inter),
        does: "Inverts its votes.",
        noticed_by: "The scores.",
        outcome: "It is outvoted, and scores −1.",
    }

    /// Votes Unknown on everything.
    Lazy = "lazy", "Be lazy", behaviour {} => {
        traits: weak(&[Member, Partial]).acts_until(Phase::Inter),
        does: "Votes Unknown.",
        noticed_by: "The scores.",
        outcome: "It scores 0.",
    }

    /// Judges only a few transactions per vote.
    Slow = "slow", "Be slow", behaviour { capacity } => {
        traits: weak(&[Member, Partial]).acts_until(Phase::Inter).keys(&["capacity"]),
        does: "Judges only `capacity` transactions in a vote.",
        noticed_by: "The scores.",
        outcome: "It scores less, unless most are slow. Transactions then wait.",
    }

    /// Signs whatever a hostile node asks.
    Collude = "collude", "Collude", behaviour {} => {
        traits: hostile(&[Member, Partial, Referee]),
        does: "Signs whatever an accomplice asks, both sides of an equivocation too, and nothing \
            against one.",
        noticed_by: "",
        outcome: "Nothing, while colluders are under half of their group.",
    }

    /// Leaves entries out of its reports.
    Censor = "censor", "Censor", behaviour {} => {
        traits: hostile(&[Referee]),
        does: "Reports nothing, and proposes the emptiest reports.",
        noticed_by: "For the block, the referees who passed it more.",
        outcome: "Its view of the block is lost. Every proposal has an honest report, so nothing else is.",
    }

    /// Deals shares of the randomness that do not fit.
    BadDeal = "bad-deal", "Deal badly", behaviour {} => {
        traits: hostile(&[Referee]).acts_until(Phase::Intra),
        does: "Deals a share other than the one that it commits to.",
        noticed_by: "Every referee.",
        outcome: "Its deal is left out of the beacon.",
    }

    /// Keeps its share of the randomness.
    WithholdShare = "withhold-share", "Withhold share", behaviour {} => {
        traits: hostile(&[Referee]).acts_until(Phase::Reputation),
        does: "Never opens its share.",
        noticed_by: "",
        outcome: "Nothing: any majority of shares gives the same randomness.",
    }

    /// Withholds, holds back, repeats or edits some of its messages.
    Tamper = "tamper", "Tamper", behaviour {} => {
        traits: hostile(&[])
            .keys(&["messages", "peers", "only", "relay", "withhold", "hold", "copies", "edit", "to", "also"])
            .drawn(Drawn::Never),
        does: "Makes the [move](attacks.md) that its keys describe. Without one it only lends its key.",
        noticed_by: "Whoever checks the message.",
        outcome: "The message is refused, or its leader is evicted.",
    }

    /// Runs two honest machines with one key, each for its own part of the network.
    Twin = "twin", "Twin", behaviour {} => {
        traits: hostile(&[]).keys(&["peers", "capacity"]).drawn(Drawn::Never),
        does: "Runs a second machine with the same key, which deals with `peers` while the first deals with the rest.",
        noticed_by: "Whoever sees two things that it signed.",
        outcome: "As a leader it is evicted. Otherwise nothing.",
    }
}
