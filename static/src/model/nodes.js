// One node: its seat, its faults, and how it is to be shown.

import { FAULTS } from "../words.js";

/** @import { Deviation, Fault, Healed, Protocol } from "../types.js" */

/** @typedef {"honest" | "impaired" | "crashed" | "hostile"} Behaviour */
/** @typedef {"well" | "impaired" | "hostile" | "down" | "evicted" | "evicted-down"} Condition */

const HISTORY_KEPT = 10;
/** A node's curve takes the gravest behaviour that it has shown, from then on. @type {Behaviour[]} */
export const BEHAVIOURS = ["honest", "impaired", "crashed", "hostile"];

export class Peer {
  /** @type {"leader" | "partial" | "member" | "referee" | "none"} */ role = "none";
  /** @type {number | null} */ committee = null;
  /** Whether it lost a leader's seat in this round. */ evicted = false;
  /** @type {number | null} */ pid = null;
  /** @type {number | null} */ port = null;
  /** @type {number | null} */ capacity = null;
  /** The faults in force, and whether each has had its chance. @type {Map<string, boolean>} */ faults = new Map();
  /** @type {Behaviour} */ behaviour = "honest";
  /** The round in which it first showed that behaviour. */ since = 0;
  /** @type {{ round: number, text: string }[]} */ history = [];

  /** @param {number} id */
  constructor(id) {
    this.id = id;
  }

  get down() {
    return this.faults.has("crash") || this.faults.has("freeze");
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

  /** @param {number} round @param {string} text */
  remember(round, text) {
    this.history.push({ round, text });
    if (this.history.length > HISTORY_KEPT) this.history.shift();
  }

  /** @param {Fault | Healed | Deviation} event */
  noteFault({ type, kind, round }) {
    if (type === "deviation") {
      if (this.faults.has(kind)) this.faults.set(kind, true);
    } else if (type === "healed") {
      if (this.faults.delete(kind)) this.remember(round, kind === "crash" ? "Restarted" : `Healed: ${kind}`);
    } else if (kind === "restart") {
      if (this.faults.delete("crash")) this.remember(round, "Restarted");
    } else if (kind === "join") {
      this.remember(round, "Joined the network");
    } else {
      this.faults.set(kind, false);
      this.remember(round, `Fault: ${kind}`);
      const shown = behaviourOf(kind);
      if (BEHAVIOURS.indexOf(shown) > BEHAVIOURS.indexOf(this.behaviour)) [this.behaviour, this.since] = [shown, round];
    }
  }
}

/** @param {string} kind @returns {Behaviour} */
function behaviourOf(kind) {
  if (FAULTS[kind]?.hostile) return "hostile";
  return ["crash", "freeze", "leave"].includes(kind) ? "crashed" : "impaired";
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
  if (node.faults.has("crash")) return [];
  const fits = (/** @type {string} */ kind) => FAULTS[kind].roles?.includes(node.role) ?? true;
  return Object.keys(FAULTS).filter(
    (kind) => fits(kind) && !node.faults.has(kind) && (kind !== "lie-pre-query" || protocol.pre_query),
  );
}
