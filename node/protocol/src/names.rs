//! The protocol's vocabulary: phases, steps, topics and charges, under the names that users see.

use borsh::{BorshDeserialize, BorshSerialize};

/// Defines a plain enum whose variants each have one name in events, scenarios and messages to users.
#[macro_export]
macro_rules! named {
    ($(#[$doc:meta])* $kind:ident { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum $kind {
            $($(#[$variant_doc])* #[serde(rename = $name)] $variant,)+
        }

        impl $kind {
            /// Every variant, in order.
            pub const ALL: &[$kind] = &[$($kind::$variant,)+];

            pub fn name(self) -> &'static str {
                match self {
                    $($kind::$variant => $name,)+
                }
            }
        }

        impl borsh::BorshSchema for $kind {
            fn add_definitions_recursively(
                definitions: &mut std::collections::BTreeMap<String, borsh::schema::Definition>,
            ) {
                let variants = (0..).zip([$($name,)+]).map(|(tag, name)| (tag, name.into(), "()".into()));
                let definition = borsh::schema::Definition::Enum { tag_width: 1, variants: variants.collect() };
                borsh::schema::add_definition(Self::declaration(), definition, definitions);
                <()>::add_definitions_recursively(definitions);
            }

            fn declaration() -> String {
                stringify!($kind).into()
            }
        }

        impl $crate::schemars::JsonSchema for $kind {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($kind).into()
            }

            fn json_schema(_: &mut $crate::schemars::SchemaGenerator) -> $crate::schemars::Schema {
                $crate::schemars::json_schema!({ "type": "string", "enum": [$($name),+] })
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }
    };
}

named! {
    /// The seven phases of a round.
    Phase {
        Configuration = "configuration",
        Commitment = "commitment",
        Intra = "intra",
        Inter = "inter",
        Reputation = "reputation",
        Selection = "selection",
        Block = "block",
    }
}

named! {
    /// The things that a leader must get done in a round. The committee blocks come with `parallel_blocks`.
    Step {
        Commitment = "commitment",
        FirstBlock = "block-1",
        SecondBlock = "block-2",
        ThirdBlock = "block-3",
        Intra = "intra",
        Inter = "inter",
        Scores = "scores",
        Handover = "handover",
    }
}

impl Step {
    pub const COMMITTEE_BLOCKS: [Step; 3] = [Step::FirstBlock, Step::SecondBlock, Step::ThirdBlock];

    /// Which of a committee's own blocks the step makes, from 0.
    pub fn committee_block(self) -> Option<usize> {
        Step::COMMITTEE_BLOCKS.iter().position(|&step| step == self)
    }

    /// Whether it votes on transactions that are at home in the committee.
    pub fn is_at_home(self) -> bool {
        (Step::FirstBlock..=Step::Intra).contains(&self)
    }

    /// Whether it starts with a TXList and a vote on it.
    pub fn has_vote(self) -> bool {
        self.is_at_home() || self == Step::Inter
    }
}

named! {
    /// The three things that the referees agree on in a round.
    Topic {
        /// The committees' member lists.
        Lists = "lists",
        /// The beacon's deals and the registrations.
        Selection = "selection",
        Block = "block",
    }
}

named! {
    /// What a leader can be evicted for. Of several, an accuser brings the first.
    Charge {
        Equivocation = "equivocation",
        BadCommitment = "bad-commitment",
        BadTally = "bad-tally",
        BadScores = "bad-scores",
        BadHandover = "bad-handover",
        ForgedCrossShard = "forged-cross-shard",
        OmittedVotes = "omitted-votes",
        OmittedTransactions = "omitted-transactions",
        ConcealedCrossShard = "concealed-cross-shard",
        OmittedMembers = "omitted-members",
        Silence = "silence",
    }
}

named! {
    /// Why a member would not back an accusation.
    Refusal {
        /// The witness does not bear the leader's signature for this round, term and step.
        NotSigned = "not-signed",
        /// The leader signed it, but it shows no such offence.
        NoOffence = "no-offence",
        /// The member did not see the offence itself.
        NotSeen = "not-seen",
        /// The member holds the step's certificate.
        Certified = "certified",
        /// The leader's deadline has not come.
        TooEarly = "too-early",
    }
}

named! {
    /// Message types, for traffic counts and sequence diagrams.
    MessageKind {
        Config = "config",
        MemList = "mem-list",
        Member = "member",
        Entries = "entries",
        SemiCommitment = "semi-commitment",
        Crosscheck = "crosscheck",
        Lists = "lists",
        Transactions = "transactions",
        Announce = "announce",
        Forward = "forward",
        TxList = "tx-list",
        Vote = "vote",
        Propose = "propose",
        Echo = "echo",
        Confirm = "confirm",
        Certificate = "certificate",
        CrossShard = "cross-shard",
        Result = "result",
        Witness = "witness",
        Accuse = "accuse",
        Back = "back",
        Impeach = "impeach",
        New = "new",
        Register = "register",
        Deal = "deal",
        Share = "share",
        Report = "report",
        Lock = "lock",
        Items = "items",
        Block = "block",
        Shard = "shard",
        Ask = "ask",
        Query = "query",
        Advice = "advice",
        Permit = "permit",
        CommitteeBlock = "committee-block",
    }
}

named! {
    /// Which statements name the block before their round.
    Binding {
        /// None, so that any can be signed rounds ahead.
        Never = "never",
        /// All but a committee block's TXList and ballots, whose signatures the round's block hash covers.
        KeepHashes = "keep-hashes",
        Always = "always",
    }
}
