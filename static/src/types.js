// The shapes of what the server sends. docs/api.md describes each.

/** @typedef {{ seq: number, round: number, tick: number }} Stamp */

/** @typedef {{ reselection: boolean, confirm_wait: boolean, leaders: string, pre_query: boolean, parallel_blocks: boolean }} Protocol */

/**
 * @typedef {Stamp & { type: "started", name: string, description: string, engine: string, seed: number,
 *   nodes: number, committees: number, partial_set: number, referees: number, rounds: number | null,
 *   capacity: (number | null)[], protocol: Protocol }} Started
 * @typedef {Stamp & { type: "spawned", node: number, pid: number, port: number }} Spawned
 * @typedef {Stamp & { type: "round", referees: number[], leaders: number[], partial_sets: number[][] }} Roster
 * @typedef {Stamp & { type: "phase", phase: string }} PhaseBegan
 * @typedef {Stamp & { type: "joined", node: number, committee: number }} Joined
 * @typedef {Stamp & { type: "committee", committee: number, members: number[] }} MemberList
 * @typedef {Stamp & { type: "tally", committee: number, term: number, step: string, decision: string,
 *   votes: Record<string, string>, transactions: string[] }} Tally
 * @typedef {Stamp & { type: "certificate", committee: number, term: number, step: string, digest: string,
 *   signers: number[], quorum: number }} Certificate
 * @typedef {Stamp & { type: "scores", committee: number, scores: Record<string, number> }} Scores
 * @typedef {Stamp & { type: "cross_shard", from: number, to: number, transactions: number }} CrossShard
 * @typedef {Stamp & { type: "pre_query", committee: number, to: number, asked: number, denied: number }} PreQuery
 * @typedef {Stamp & { type: "committee_block", committee: number, number: number, hash: string,
 *   transactions: string[] }} CommitteeBlock
 * @typedef {Stamp & { type: "fault", node: number, kind: string, source: string }} Fault
 * @typedef {Stamp & { type: "healed", node: number, kind: string }} Healed
 * @typedef {Stamp & { type: "left", node: number }} Left
 * @typedef {Stamp & { type: "deviation", node: number, kind: string }} Deviation
 * @typedef {Stamp & { committee: number, term: number, charge: string }} Case
 * @typedef {Case & { type: "witness", leader: number, node: number, digests: string[] }} Witness
 * @typedef {Case & { type: "accusation", leader: number, accuser: number,
 *   evidence: { digests?: string[], deadline?: number } }} Accusation
 * @typedef {Case & { type: "impeachment", leader: number, accuser: number, votes: number[], quorum: number,
 *   size: number, carried: boolean }} Impeachment
 * @typedef {Case & { type: "refusal", accuser: number, reason: string }} Refusal
 * @typedef {Case & { type: "eviction", leader: number, successor: number | null, accuser: number | null,
 *   step: string | null, referees: number[], quorum: number }} Eviction
 * @typedef {Stamp & { type: "block", hash: string, transactions: number, cross_shard: number, rejected: number,
 *   fees: number, reputation: number[], balances: number[], punished: number[], early: number, set_aside: number,
 *   fined: number[] }} Block
 * @typedef {Stamp & { type: "stalled", reason: string }} Stalled
 * @typedef {Stamp & { type: "payment", id: string, status: string, home: number, shards: number[],
 *   reason?: string }} Payment
 * @typedef {Stamp & { type: "violation" | "assumption_broken", name: string, detail: string,
 *   excused?: boolean }} Alarm
 * @typedef {Stamp & { type: "finished", verdict: string, blocks: number, transactions: number,
 *   evictions: number, reason: string | null, violations: string[], assumptions_broken: string[],
 *   checks: { id: string, verdict: string, expected: string, actual: string }[] }} Finished
 */

/**
 * @typedef {Started | Spawned | Roster | PhaseBegan | Joined | MemberList | Tally | Certificate | Scores
 *   | CrossShard | Fault | Healed | Deviation | Witness | Accusation | Impeachment | Refusal | Eviction | Block
 *   | PreQuery | CommitteeBlock | Left | Stalled | Payment | Alarm | Finished} LogEvent
 */

/**
 * @typedef {{ kind: string, messages: number, bytes: number, pairs: [number, number][], lost?: number,
 *   lost_pairs?: [number, number][] }} Flow
 * @typedef {{ tick: number, flows: Flow[] }} Traffic
 * @typedef {{ from: number, kind: string, to: number[], bytes: number, lost?: number[],
 *   late?: [number, number][] }} Dispatch
 * @typedef {{ kept_from: number | null, ticks: { tick: number, dispatches: Dispatch[] }[] }} Messages
 * @typedef {{ tick: number, paused: boolean, stepping: boolean, speed: number | "max", failure: string | null,
 *   rerunning: boolean }} Clock
 * @typedef {Clock & { type: "clock", traffic: Traffic | null, traffic_until: number | null }} Pulse
 * @typedef {{ run: string, history: LogEvent[], events: LogEvent[] }} Excerpt
 * @typedef {Excerpt & Clock & { type: "snapshot", seq: number, first_tick: number, mode: "live" | "replay" }} Snapshot
 * @typedef {{ preset: string, name: string, description: string, nodes: number }} Preset
 */

/**
 * @typedef {{ id: string, owner: string, amount: number, shard: number }} Coin
 * @typedef {{ round: number, hash: string, parent: string, randomness: string, fees: number, punished: number[],
 *   fined: number[], committee_blocks: { committee: number, hash: string, transactions: string[] }[],
 *   certificate: { node: number }[], transactions: { id: string, inputs: string[], outputs: Coin[] }[],
 *   next: { participants: number[], referees: number[], leaders: number[], partial_sets: number[][] } }} ChainLine
 */

export {};
