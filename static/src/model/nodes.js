// One node: its seat, its faults, and how it is to be shown.

import { FAULTS, narrowed } from "../words.js";

/** @import { Deviation, Fault, Healed, Protocol } from "../types.js" */

/** @typedef {"honest" | "impaired" | "crashed" | "hostile"} Behaviour */
/** @typedef {"well" | "impaired" | "hostile" | "down" | "evicted" | "evicted-down"} Condition */

const HISTORY_KEPT = 10;
const SPELLS_KEPT = 100;
const STOPS = ["crash", "freeze"];
/** From the mildest to the gravest. @type {Behaviour[]} */
export const BEHAVIOURS = ["honest", "impaired", "crashed", "hostile"];

export class Peer {
  /** @type {"leader" | "partial" | "member" | "referee" | "none"} */ role = "none";
  /** @type {number | null} */ committee = null;
  /** Whether it lost a leader's seat in this round. */ evicted = false;
  /** @type {number | null} */ pid = null;
  /** @type {number | null} */ port = null;
  /** @type {number | null} */ capacity = null;
  /** The faults in force, each with the last round in which it acted. @type {Map<string, number>} */
  faults = new Map();
  /** To what the latest fault of each kind is narrowed, in words. @type {Map<string, string>} */
  narrowings = new Map();
  /** The rounds in which it had each fault. @type {{ kind: string, from: number, to: number }[]} */ spells = [];
  /** The tick from which it has not been running. @type {number | null} */ downSince = null;
  /** @type {{ round: number, text: string }[]} */ history = [];

  /** @param {number} id */
  constructor(id) {
    this.id = id;
  }

  get down() {
    return this.downSince !== null;
  }

  get hostile() {
    for (const kind of this.faults.keys()) if (FAULTS[kind]?.hostile) return true;
    return false;
  }

  /** @returns {Condition} */
  get condition() {
    if (this.evicted) return this.down ? "evicted-down" : "evicted";
    if (this.faults.size === 0) return "well";
    if (this.down) return "down";
    return this.hostile ? "hostile" : "impaired";
  }

  /** The gravest behaviour that it had at any time in a round. @param {number} round */
  behaviourIn(round) {
    const had = this.spells.filter(({ from, to }) => from <= round && round <= to).map(({ kind }) => behaviourOf(kind));
    return BEHAVIOURS.findLast((behaviour) => had.includes(behaviour)) ?? "honest";
  }

  /** @param {number} round @param {string} text */
  remember(round, text) {
    this.history.push({ round, text });
    if (this.history.length > HISTORY_KEPT) this.history.shift();
  }

  /** @param {Fault | Healed | Deviation} event */
  noteFault(event) {
    const { type, kind, round, tick } = event;
    if (type === "fault") this.narrowings.set(kind, narrowed(event));
    if (type === "deviation") {
      if (this.faults.has(kind)) this.faults.set(kind, round);
    } else if (type === "healed") {
      this.#recover(kind, round);
    } else if (kind === "restart") {
      if (this.history.at(-1)?.text !== "Restarted") this.remember(round, "Restarted");
    } else if (kind === "join") {
      this.remember(round, "Joined the network");
    } else if (!this.faults.has(kind)) {
      this.faults.set(kind, 0);
      this.remember(round, [`Fault: ${kind}`, narrowed(event)].filter(Boolean).join(", "));
      if (this.spells.push({ kind, from: round, to: Infinity }) > SPELLS_KEPT) this.#forgetSpell();
      if (STOPS.includes(kind)) this.downSince ??= tick;
    }
  }

  /** @param {number} round @param {number} tick */
  leave(round, tick) {
    this.downSince ??= tick;
    this.remember(round, "Left the network");
  }

  /** @param {string} kind @param {number} round */
  #recover(kind, round) {
    if (!this.faults.delete(kind)) return;
    this.remember(round, kind === "crash" ? "Restarted" : `Healed: ${kind}`);
    Object.assign(this.spells.findLast((spell) => spell.kind === kind) ?? {}, { to: round });
    if ([...STOPS, "leave"].includes(kind) && !STOPS.some((stop) => this.faults.has(stop))) this.downSince = null;
  }

  #forgetSpell() {
    const oldest = this.spells.findIndex(({ to }) => to < Infinity);
    this.spells.splice(oldest, 1);
  }
}

/** @param {string} kind @returns {Behaviour} */
export function behaviourOf(kind) {
  if (FAULTS[kind]?.hostile) return "hostile";
  return [...STOPS, "leave"].includes(kind) ? "crashed" : "impaired";
}

/** Such as "leader of committee 2". @param {Peer} node */
export function seatOf({ role, committee, evicted }) {
  if (evicted) return `evicted leader of committee ${committee}`;
  return {
    leader: `leader of committee ${committee}`,
    partial: `partial set of committee ${committee}`,
    member: `member of committee ${committee}`,
    referee: "referee",
    none: "no seat in this round",
  }[role];
}

/** The kinds of fault that can act on a node in its present seat. @param {Peer} node @param {Protocol} protocol */
export function faultsFor(node, protocol) {
  if (node.down && !node.faults.has("freeze")) return [];
  const fits = (/** @type {string} */ kind) => FAULTS[kind].roles?.includes(node.role) ?? true;
  return Object.keys(FAULTS).filter(
    (kind) => fits(kind) && !node.faults.has(kind) && (!FAULTS[kind].needsPreQuery || protocol.pre_query),
  );
}
