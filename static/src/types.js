// The page's names for what the server sends. The shapes are generated from the Rust types; docs/api.md describes each.

/** @import * as Sent from "./generated/types.js" */

/** @typedef {Sent.Event} LogEvent */

/**
 * @template {LogEvent["type"]} Type
 * @typedef {Extract<LogEvent, { type: Type }>} EventOf
 */

/**
 * @typedef {EventOf<"started">} Started
 * @typedef {EventOf<"spawned">} Spawned
 * @typedef {EventOf<"round">} Roster
 * @typedef {EventOf<"committee">} MemberList
 * @typedef {EventOf<"tally">} Tally
 * @typedef {EventOf<"certificate">} Certificate
 * @typedef {EventOf<"cross_shard">} CrossShard
 * @typedef {EventOf<"pre_query">} PreQuery
 * @typedef {EventOf<"committee_block">} CommitteeBlock
 * @typedef {EventOf<"fault">} Fault
 * @typedef {EventOf<"healed">} Healed
 * @typedef {EventOf<"left">} Left
 * @typedef {EventOf<"deviation">} Deviation
 * @typedef {EventOf<"witness">} Witness
 * @typedef {EventOf<"accusation">} Accusation
 * @typedef {EventOf<"impeachment">} Impeachment
 * @typedef {EventOf<"refusal">} Refusal
 * @typedef {EventOf<"eviction">} Eviction
 * @typedef {EventOf<"block">} Block
 * @typedef {EventOf<"payment">} Payment
 * @typedef {EventOf<"violation" | "assumption_broken"> & { excused?: boolean }} Alarm
 * @typedef {EventOf<"finished">} Finished
 */

/**
 * @typedef {Omit<Sent.Protocol, "list_size" | "difficulty">} Protocol
 * @typedef {Sent.Flow} Flow
 * @typedef {Sent.Traffic} Traffic
 * @typedef {Sent.Routed} Dispatch
 * @typedef {Sent.Bursts} Messages
 * @typedef {Sent.Clock} Clock
 * @typedef {Sent.ShownBeat} Beat
 * @typedef {Sent.Exercise} Exercise
 * @typedef {Sent.Pulse} Pulse
 * @typedef {Sent.Preset} Preset
 * @typedef {Sent.BlockLine} ChainLine
 * @typedef {Sent.MessageLine} MessageLine
 * @typedef {Sent.Fates} Fates
 * @typedef {Sent.NodeView} NodeView
 * @typedef {Sent.Rivals} Rivals
 * @typedef {Sent.Trace} Trace
 * @typedef {Sent.Comparison} Comparison
 * @typedef {Pick<LogEvent, "direction" | "peers" | "messages" | "sent">} Narrowing
 * @typedef {{ run: string, history: LogEvent[], events: LogEvent[] }} Excerpt
 * @typedef {Excerpt & Sent.State & { type: "snapshot" }} Snapshot
 */

export {};
