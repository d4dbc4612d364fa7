// Written by `make generate` from orchestrator/scenario/src/kinds/table.rs.

/**
 * Every fault that can be aimed at one node. `roles` are the seats in which it can act; none means any.
 * @type {Record<string, { title: string, says: string, roles?: string[], keys?: string[], hostile?: boolean,
 *   needsPreQuery?: boolean }>}
 */
// prettier-ignore
export const FAULTS = {
  "crash": {"keys":["disk"],"says":"The process is killed, until it is restarted.","title":"Crash"},
  "equivocate": {"hostile":true,"roles":["leader","referee"],"says":"Signs two rival proposals and shows each to some.","title":"Equivocate"},
  "silence": {"hostile":true,"roles":["leader"],"says":"Keeps running but sends nothing.","title":"Fall silent"},
  "forge-commitment": {"hostile":true,"roles":["leader"],"says":"Commits to a hash that is not its member list's.","title":"Forge commitment"},
  "omit-members": {"hostile":true,"roles":["leader"],"says":"Leaves members off its list.","title":"Omit members"},
  "forge-tally": {"hostile":true,"roles":["leader"],"says":"Proposes a decision that the votes do not give.","title":"Forge tally"},
  "omit-votes": {"hostile":true,"roles":["leader"],"says":"Leaves votes out of its tally.","title":"Omit votes"},
  "omit-transactions": {"hostile":true,"roles":["leader"],"says":"Leaves transactions off its list.","title":"Omit transactions"},
  "forge-scores": {"hostile":true,"roles":["leader"],"says":"Proposes scores that the votes do not give.","title":"Forge scores"},
  "forge-cross-shard": {"hostile":true,"roles":["leader"],"says":"Invents a list from another shard.","title":"Forge cross-shard list"},
  "conceal-cross-shard": {"hostile":true,"roles":["leader"],"says":"Hides a list from another shard.","title":"Hide cross-shard list"},
  "frame-leader": {"hostile":true,"roles":["leader"],"says":"Bypasses another leader to make it look guilty.","title":"Frame a leader"},
  "forge-handover": {"hostile":true,"roles":["leader"],"says":"Hands over coins that do not match the block.","title":"Forge hand-over"},
  "lie-pre-query": {"hostile":true,"needsPreQuery":true,"roles":["leader"],"says":"Tells other leaders that real coins do not exist.","title":"Lie in a pre-query"},
  "false-accusation": {"hostile":true,"roles":["partial"],"says":"Accuses a leader that did nothing wrong.","title":"Accuse falsely"},
  "lie": {"hostile":true,"roles":["member","partial"],"says":"Inverts its votes.","title":"Lie"},
  "lazy": {"roles":["member","partial"],"says":"Votes Unknown on everything.","title":"Be lazy"},
  "slow": {"keys":["capacity"],"roles":["member","partial"],"says":"Judges only a few transactions per vote.","title":"Be slow"},
  "collude": {"hostile":true,"roles":["member","partial","referee"],"says":"Signs whatever a hostile node asks.","title":"Collude"},
  "censor": {"hostile":true,"roles":["referee"],"says":"Leaves entries out of its reports.","title":"Censor"},
  "bad-deal": {"hostile":true,"roles":["referee"],"says":"Deals shares of the randomness that do not fit.","title":"Deal badly"},
  "withhold-share": {"hostile":true,"roles":["referee"],"says":"Keeps its share of the randomness.","title":"Withhold share"},
  "tamper": {"hostile":true,"keys":["messages","peers","only","relay","withhold","hold","copies","edit","to","also"],"says":"Withholds, holds back, repeats or edits some of its messages.","title":"Tamper"},
  "twin": {"hostile":true,"keys":["peers","capacity"],"says":"Runs two honest machines with one key, each for its own part of the network.","title":"Twin"},
  "freeze": {"says":"The process is stopped, and goes on later.","title":"Freeze"},
  "delay": {"keys":["ticks","reorder","direction","peers","messages","sent"],"says":"Its messages arrive late.","title":"Delay link"},
  "drop": {"keys":["loss","direction","peers","messages","sent"],"says":"Some of its messages are lost.","title":"Lossy link"},
  "partition": {"keys":["direction","peers","messages"],"says":"No message reaches it or leaves it.","title":"Cut off"},
  "skew": {"keys":["ticks"],"says":"Its clock runs behind, or ahead.","title":"Skew clock"},
  "leave": {"says":"Finishes its round and does not register again.","title":"Leave"},
};
