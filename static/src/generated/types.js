// Written by `make generate` from the Rust types that the server sends.

/** @typedef {"honest-majority" | "honest-partial" | "synchrony" | "honest-history"} Assumption */
/** @typedef {"never" | "keep-hashes" | "always"} Binding */
/** @typedef {{ kind: FaultKind, node: number, source: Source }} Blame */
/** @typedef {{ balances: number[], bonuses: number[], by_shard: number[], cross_shard: number, early: number, fees: number, fined: number[], hash: string, participants: number, punished: number[], rejected: number, remaining: number[], reputation: number[], rewards: number[], scores: number[], set_aside: number, transactions: number }} BlockFacts */
/** @typedef {{ bonuses: number[], certificate: Endorsement[], committee_blocks: CommitteeBlockJson[], fees: number, fined: number[], hash: Hash, newcomers: Newcomer[], next: RosterJson, parent: Hash, punished: number[], randomness: Hash, rejected: RejectionJson[], reputation: number[], rewards: number[], round: number, scores: number[], transactions: TransactionJson[] }} BlockLine */
/** @typedef {{ of: string, tick: number }} Branch */
/** @typedef {{ dispatches: Routed[], places: number[], tick: number }} Burst */
/** @typedef {{ kept_from: number | null, ticks: Burst[] }} Bursts */
/** @typedef {"equivocation" | "bad-commitment" | "bad-tally" | "bad-scores" | "bad-handover" | "forged-cross-shard" | "omitted-votes" | "omitted-transactions" | "concealed-cross-shard" | "omitted-members" | "silence"} Charge */
/** @typedef {{ actual: string, expected: string, id: string, verdict: Verdict }} Check */
/** @typedef {{ ahead?: boolean, branch?: Branch | null, exercise?: Exercise | null, failure: string | null, lesson?: ShownBeat | null, paused: boolean, rerunning: boolean, speed: number | "max", stepping: boolean, tick: number }} Clock */
/** @typedef {{ amount: number, id: Hash, owner: string, shard: number }} CoinJson */
/** @typedef {{ committee: number, hash: Hash, parent: Hash, transactions: Hash[] }} CommitteeBlockJson */
/** @typedef {{ differs_at: number | null, from: number, runs: [Future, Future] }} Comparison */
/** @typedef {{ fired: number, kind: FaultKind, phase: Phase, started: number }} Coverage */
/** @typedef {{ derived: boolean, path: string, values: [unknown, unknown] }} Difference */
/** @typedef {"in" | "out" | "both"} Direction */
/** @typedef {"completed" | "stalled" | "stopped"} Ending */
/** @typedef {{ node: number, signature: string, signed: string }} Endorsement */
/** @typedef {"processes" | "sim"} EngineKind */
/** @typedef {({ direction?: Direction | null, messages?: MessageKind[] | null, peers?: number[] | null, round: number, sent?: number | null, seq: number, tick: number }) & (Started & { type: "started" }
 *   | { node: number, pid: number, port: number, type: "spawned" }
 *   | { leaders: number[], partial_sets: number[][], referees: number[], type: "round" }
 *   | { phase: Phase, type: "phase" }
 *   | { committee: number, node: number, type: "joined" }
 *   | { committee: number, members: number[], type: "committee" }
 *   | { committee: number, decision: string, step: Step, term: number, transactions: string[], type: "tally", votes: Record<string, string> }
 *   | { committee: number, digest: string, quorum: number, signers: number[], step: Step, term: number, type: "certificate" }
 *   | { committee: number, scores: Record<string, number>, type: "scores" }
 *   | { from: number, to: number, transactions: number, type: "cross_shard" }
 *   | { adviser: number, asked: number, committee: number, denied: number, to: number, type: "pre_query" }
 *   | { committee: number, hash: string, number: number, referees: number[], term: number, transactions: string[], type: "committee_block" }
 *   | { signers: number[], topic: Topic, type: "agreed", view: number }
 *   | { kind: FaultKind, node: number, source: Source, type: "fault" }
 *   | { kind: FaultKind, node: number, type: "healed" }
 *   | { kind: FaultKind, node: number, type: "deviation" }
 *   | { node: number, type: "left" }
 *   | { charge: Charge, committee: number, digests: string[], leader: number, node: number, step: Step, term: number, type: "witness" }
 *   | { accuser: number, charge: Charge, committee: number, evidence: Evidence, leader: number, step: Step, term: number, type: "accusation" }
 *   | { accuser: number, carried: boolean, charge: Charge, committee: number, leader: number, quorum: number, size: number, term: number, type: "impeachment", votes: number[] }
 *   | { accuser: number, charge: Charge, committee: number, reason: Refusal, term: number, type: "refusal" }
 *   | Eviction & { type: "eviction" }
 *   | BlockFacts & { type: "block" }
 *   | { reason: string, type: "stalled" }
 *   | { home: number, id: string, name?: string | null, reason?: string | null, shards: number[], status: PaymentStatus, type: "payment" }
 *   | { committee: number | null, detail: string, name: Assumption, type: "assumption_broken" }
 *   | { committee: number | null, detail: string, excused: boolean, name: Promise, type: "violation" }
 *   | Summary & { type: "finished" })} Event */
/** @typedef {{ accuser: number | null, charge: Charge, committee: number, leader: number, quorum: number, referees: number[], step: Step | null, successor: number | null, term: number }} Eviction */
/** @typedef {{ deadline?: number | null, digests?: string[] }} Evidence */
/** @typedef {{ budget: number, goal: string, hint?: string | null, kinds: FaultKind[], name_assumption?: boolean }} Exercise */
/** @typedef {"arrived" | "lost" | "in-flight"} Fate */
/** @typedef {{ messages: MessageLine[], until: number }} Fates */
/** @typedef {{ direction?: Direction | null, kind: FaultKind, messages?: MessageKind[] | null, peers?: number[] | null, sent?: number | null, since: number, until: number | null }} FaultInForce */
/** @typedef {"crash" | "restart" | "freeze" | "join" | "leave" | "delay" | "drop" | "partition" | "skew" | "equivocate" | "silence" | "forge-commitment" | "omit-members" | "forge-tally" | "omit-votes" | "omit-transactions" | "forge-scores" | "forge-cross-shard" | "conceal-cross-shard" | "frame-leader" | "forge-handover" | "lie-pre-query" | "false-accusation" | "lie" | "lazy" | "slow" | "collude" | "censor" | "bad-deal" | "withhold-share" | "tamper" | "twin"} FaultKind */
/** @typedef {{ bytes: number, kind: string, lost?: number, lost_pairs?: [number, number][], messages: number, pairs: [number, number][] }} Flow */
/** @typedef {{ events: Told[], more: boolean, name: string, round: number, tick: number }} Future */
/** @typedef {string} Hash */
/** @typedef {{ nodes?: number[], says: string, what: string }} Holding */
/** @typedef {"reputation" | "random"} Leaders */
/** @typedef {"config" | "mem-list" | "member" | "entries" | "semi-commitment" | "crosscheck" | "lists" | "transactions" | "announce" | "forward" | "tx-list" | "vote" | "propose" | "echo" | "confirm" | "certificate" | "cross-shard" | "result" | "witness" | "accuse" | "back" | "impeach" | "new" | "register" | "deal" | "share" | "report" | "lock" | "items" | "block" | "shard" | "ask" | "query" | "advice" | "permit" | "committee-block"} MessageKind */
/** @typedef {{ arrived: number | null, because?: string | null, body?: unknown, bytes: number, due?: number | null, fate: Fate, fault: Blame | null, from: number, id: string, kind: MessageKind, one_of_several?: boolean, refused: Reason | null, round: number, tick: number, to: number }} MessageLine */
/** @typedef {"live" | "replay"} Mode */
/** @typedef {{ key: string, node: number }} Newcomer */
/** @typedef {{ committee: number | null, deadline_for: string | null, faults: FaultInForce[], holds: Holding[], leader: number | null, life: string, mailbox: MessageLine[], missed: MessageLine[], next_deadline: number | null, node: number, own_round: number | null, progress: string, received: MessageLine[], refused: RefusedLine[], round: number, seat: string, sent: MessageLine[], tick: number, waiting_for: Wait[], why: string }} NodeView */
/** @typedef {{ id: string, text: string }} Note */
/** @typedef {"sent" | "listed" | "accepted" | "committed" | "rejected"} PaymentStatus */
/** @typedef {"configuration" | "commitment" | "intra" | "inter" | "reputation" | "selection" | "block"} Phase */
/** @typedef {{ description: string, name: string, nodes: number, preset: string }} Preset */
/** @typedef {"agreement" | "validity" | "atomicity" | "conservation" | "soundness" | "completeness" | "liveness" | "incentives"} Promise */
/** @typedef {{ bind_to_block?: Binding, confirm_wait: boolean, difficulty: number, leaders: Leaders, list_size: number, parallel_blocks: boolean, pre_query: boolean, reselection: boolean }} Protocol */
/** @typedef {{ ahead?: boolean, branch?: Branch | null, exercise?: Exercise | null, failure: string | null, lesson?: ShownBeat | null, paused: boolean, rerunning: boolean, speed: number | "max", stepping: boolean, tick: number, traffic: Traffic | null, traffic_until: number | null, type: "clock" }} Pulse */
/** @typedef {"other-round"
 *   | "no-such-scope"
 *   | "wrong-sender"
 *   | "wrong-receiver"
 *   | "too-early"
 *   | "too-late"
 *   | "too-many"
 *   | "too-large"
 *   | "bad-entry"
 *   | "unsigned-commitment"
 *   | "bad-commitment"
 *   | "amends-nothing"
 *   | "other-term"
 *   | "unsigned-announcement"
 *   | "unsigned-list"
 *   | "ill-formed-list"
 *   | "skips-remaining"
 *   | "bad-cross-shard"
 *   | "omits-matter"
 *   | "bad-ballot"
 *   | "unsigned-proposal"
 *   | "wrong-backing"
 *   | "rival"
 *   | "bad-tally"
 *   | "omits-votes"
 *   | "bad-scores"
 *   | "omits-result"
 *   | "bad-handover"
 *   | "cannot-check"
 *   | "leader-known-late"
 *   | "leader-at-fault"
 *   | "bad-signature"
 *   | "bad-certificate"
 *   | "ill-formed-result"
 *   | "unsigned-witness"
 *   | "no-offence"
 *   | "not-seen"
 *   | "holds-certificate"
 *   | "before-deadline"
 *   | "not-impeached"
 *   | "bad-eviction"
 *   | "bad-registration"
 *   | "key-in-use"
 *   | "not-from-newcomer"
 *   | "bad-deal"
 *   | "bad-share"
 *   | "bad-report"
 *   | "wrong-item"
 *   | "not-asked-for"
 *   | "bad-lock"
 *   | "lock-without-bodies"
 *   | "against-lock"
 *   | "omits-report"
 *   | "wrong-outcome"
 *   | "bad-decision"
 *   | "broken-chain"
 *   | "still-deciding"
 *   | "ill-formed-decision"
 *   | "wrong-part"
 *   | "wrong-shard"
 *   | "bad-advice"
 *   | "unjustified-set-aside"
 *   | "bad-permit"
 *   | "accepts-unsigned"} Reason */
/** @typedef {"not-signed" | "no-offence" | "not-seen" | "certified" | "too-early"} Refusal */
/** @typedef {{ because: string, from: number, id: string | null, kind: MessageKind, reason: Reason, round: number, tick: number }} RefusedLine */
/** @typedef {{ by: number | null, id: Hash }} RejectionJson */
/** @typedef {{ audiences: [number[], number[]], differences: Difference[], messages: [MessageLine, MessageLine] }} Rivals */
/** @typedef {{ leaders: number[], partial_sets: number[][], participants: number[], referees: number[] }} RosterJson */
/** @typedef {{ bytes: number, from: number, kind: string, late?: [number, number][], lost?: number[], to: number[] }} Routed */
/** @typedef {{ by: number | null, committed: boolean, round: number }} Settlement */
/** @typedef {{ answer: string | null, answer_waits: boolean, ask: string | null, beat: number, beats: number, committee: number, missed: string | null, point: string[], say: string | null, show: View | null, tick: number | null }} ShownBeat */
/** @typedef {"scenario" | "live" | "adversary" | "outside"} Source */
/** @typedef {{ capacity: (number | null)[], committees: number, delta: number, description: string, engine: EngineKind, gamma: number, lap: number, name: string, nodes: number, partial_set: number, protocol: Protocol, referees: number, rounds: number | null, seed: number }} Started */
/** @typedef {{ ahead?: boolean, assumptions_broken: string[], blocks: number, branch?: Branch | null, cross_shard: number, description: string | null, engine: EngineKind | null, evictions: number, exercise?: Exercise | null, failure: string | null, faults: Record<string, string[]>, finished: boolean, first_tick: number, head: string | null, leaders: (number | null)[] | null, lesson?: ShownBeat | null, mode: Mode, name: string | null, nodes: number, partial_sets: number[][] | null, paused: boolean, phase: Phase | null, referees: number[] | null, rerunning: boolean, round: number, run: string, seq: number, speed: number | "max", stepping: boolean, tick: number, transactions: number, verdict: Verdict | null, violations: string[] }} State */
/** @typedef {"commitment" | "block-1" | "block-2" | "block-3" | "intra" | "inter" | "scores" | "handover"} Step */
/** @typedef {{ assumptions_broken: Assumption[], blocks: number, checks: Check[], coverage: Coverage[], cross_shard: number, ending: Ending, engine: EngineKind, evictions: number, first_block_seconds: number | null, head: string, name: string, nodes: number, notes: Note[], reason: string | null, rejected: number, seconds: number, seed: number, transactions: number, verdict: Verdict, violations: Promise[] }} Summary */
/** @typedef {{ round: number, says: string, shared: boolean, tick: number, type: string }} Told */
/** @typedef {"lists" | "selection" | "block"} Topic */
/** @typedef {{ id: string, outcome: Settlement | null, transaction: unknown, votes: TracedVote[] }} Trace */
/** @typedef {{ certified: number | null, committee: number, decision: string, no: number[], round: number, step: Step, term: number, tick: number, unknown: number[], yes: number[] }} TracedVote */
/** @typedef {{ flows: Flow[], tick: number }} Traffic */
/** @typedef {{ id: Hash, inputs: Hash[], outputs: CoinJson[], signatures: string[], signed: string }} TransactionJson */
/** @typedef {"pass" | "inconclusive" | "fail"} Verdict */
/** @typedef {"map" | "story" | "votes" | "messages" | "certificates" | "block" | "curves" | "promises" | "odds"} View */
/** @typedef {{ by: number | null, from: number[], kind: MessageKind | null, says: string }} Wait */

export {};
