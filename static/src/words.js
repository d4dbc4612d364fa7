// The protocol in plain words, for someone who has not read the paper.

/** The seven phases, in order. */
export const PHASES = [
  {
    name: "configuration",
    title: "Configuration",
    says: "A lottery that anyone can check deals each node into a committee, which keeps one shard of the coins.",
  },
  {
    name: "commitment",
    title: "Commitment",
    says: "Each leader tells the referees who sits in its committee, so that nobody can fake the list later.",
  },
  {
    name: "intra",
    title: "Intra-committee",
    says: "Each committee votes on its own shard's transactions, then signs the tally that its leader proposes.",
  },
  {
    name: "inter",
    title: "Inter-committee",
    says: "Transactions that touch other shards go to those shards' committees, which vote on them too.",
  },
  {
    name: "reputation",
    title: "Reputation",
    says: "Members are scored by how closely their votes matched the committee's decision.",
  },
  {
    name: "selection",
    title: "Selection",
    says: "The referees draw fresh randomness for the next round, in which the best-reputed nodes will lead.",
  },
  {
    name: "block",
    title: "Block",
    says: "The referees pack the accepted transactions into a block, and the committees hand over their coins.",
  },
];

/** What each seat is for. @type {Record<string, { title: string, says: string }>} */
export const ROLES = {
  leader: { title: "Leader", says: "Proposes what its committee decides. The nodes of highest reputation lead." },
  partial: { title: "Partial set", says: "Watches the leader, accuses it if need be, and stands next in line." },
  member: { title: "Member", says: "Votes on its shard's transactions and signs what the committee decides." },
  referee: { title: "Referee", says: "Checks the committees' results, confirms evictions and makes the block." },
  none: { title: "No seat", says: "Has no seat in this round. A running node registers for the next." },
};

/** What a leader did, by charge; each follows "Leader 17". @type {Record<string, string>} */
export const CHARGES = {
  equivocation: "signed two rival proposals",
  silence: "let a deadline pass without a result",
  "bad-commitment": "signed a member list that does not check out",
  "bad-tally": "signed a decision that does not follow from the votes",
  "bad-scores": "signed scores that do not follow from the votes",
  "bad-handover": "handed over coins that do not match the block",
  "forged-cross-shard": "presented a cross-shard list that no committee signed",
  "omitted-votes": "left votes out of its tally",
  "omitted-transactions": "left transactions off its list",
  "concealed-cross-shard": "hid a list that came from another shard",
  "omitted-members": "left members off its list",
};

/** Charges whose names do not follow "evicted for" as they stand. @type {Record<string, string>} */
const OFFENCES = {
  "bad-commitment": "a bad member list",
  "bad-tally": "a false tally",
  "bad-scores": "false scores",
  "bad-handover": "a bad hand-over",
  "forged-cross-shard": "forging a cross-shard list",
  "concealed-cross-shard": "hiding a cross-shard list",
  "omitted-votes": "omitting votes",
  "omitted-transactions": "omitting transactions",
  "omitted-members": "omitting members",
};

/** @param {string | null} charge */
export const offence = (charge) => OFFENCES[charge ?? ""] ?? charge;

export { FAULTS } from "./generated/faults.js";

/** @type {Record<string, string>} */
export const PROMISES = {
  agreement: "There is never more than one block per round, or one result per committee and step.",
  validity: "Every committed transaction is signed, spends real coins once and creates no value.",
  atomicity: "A cross-shard transaction takes effect in all its shards or in none.",
  conservation: "No coin appears or vanishes.",
  soundness: "A leader that kept the rules is never evicted.",
  completeness: "A leader that stalls or corrupts its committee is evicted in that round.",
  liveness: "Rounds end in blocks, and valid transactions get into them.",
  incentives: "Scores, reputation, rewards and roles follow the formulas.",
};

/** @type {Record<string, string>} */
export const ASSUMPTIONS = {
  "honest-majority": "More than half of each committee, and of the referees, are honest and running.",
  "honest-partial": "Each partial set has an honest, running member.",
  synchrony: "Messages between honest nodes arrive in time.",
  "honest-history": "A past round's referees do not turn hostile while a node has yet to catch up past it.",
};

/** What each kind of message is, to follow a count, as in "870 votes". @type {Record<string, string>} */
export const MESSAGES = {
  config: "lottery tickets shown to key members",
  "mem-list": "member lists",
  member: "greetings between members",
  entries: "lottery tickets passed on",
  "semi-commitment": "semi-commitments",
  crosscheck: "cross-checks of a leader's list",
  lists: "copies of the agreed member lists",
  announce: "announcements of what a leader holds",
  forward: "offers of what a leader lacks",
  "tx-list": "transaction lists",
  vote: "votes",
  propose: "proposals",
  echo: "echoes of a proposal",
  confirm: "confirmations",
  certificate: "certificates",
  witness: "copies of the evidence",
  accuse: "copies of an accusation",
  back: "votes to evict",
  impeach: "appeals to the referees",
  new: "announcements of a new leader",
  transactions: "bundles of transactions",
  "cross-shard": "cross-shard lists",
  result: "certified results",
  register: "registrations for the next round",
  deal: "deals of secret shares",
  share: "opened shares",
  report: "referees' reports",
  items: "fetched items",
  lock: "referees' locks",
  block: "copies of the block",
  shard: "copies of a shard's coins",
  ask: "requests for missing data",
  query: "questions about coins",
  advice: "signed answers about coins",
  permit: "permits to publish",
  "committee-block": "copies of a committee's own block",
};

/** To what a fault is narrowed, or "" if to nothing. @param {import("./types.js").Narrowing} fault */
export function narrowed({ direction, peers, messages, sent }) {
  const way = { in: "that it is sent", out: "that it sends", both: "" }[direction ?? "both"];
  const ends =
    peers && (peers.length > 6 ? `${peers.length} nodes` : `node${peers.length > 1 ? "s" : ""} ${peers.join(", ")}`);
  const link = { in: "by", out: "to", both: "with" }[direction ?? "both"];
  const limits = [way, ends && `${link} ${ends}`, typeof sent === "number" && `in tick ${sent}`].filter(Boolean);
  return messages || limits.length > 0
    ? ["only", messages?.join(", "), "messages", ...limits].filter(Boolean).join(" ")
    : "";
}

/** Why members would not back an accusation. @type {Record<string, string>} */
export const REFUSALS = {
  "not-signed": "the leader did not sign that for this step",
  "no-offence": "what the leader signed shows no offence",
  "not-seen": "they saw no such thing",
  certified: "they hold the step's certificate",
  "too-early": "the deadline had not come",
};
