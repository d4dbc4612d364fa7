// The network at one moment, built by applying events in order. Every list in it is bounded.

import { offence } from "../words.js";
import { followStory } from "./stories.js";
import { Peer } from "./nodes.js";

/** @import { Alarm, Block, Certificate, CrossShard, Excerpt, Finished, LogEvent } from "../types.js" */
/** @import { CommitteeBlock, MemberList, Payment, PreQuery, Protocol, Roster, Started, Tally, Eviction } from "../types.js" */
/** @import { Deviation, Fault, Healed } from "../types.js" */
/** @import { Story } from "./stories.js" */

/**
 * @typedef {object} Committee
 * @property {number | null} leader
 * @property {number} term how many leaders it has lost in this round
 * @property {number[]} keyMembers the first leader, then the partial set in ticket order
 * @property {Tally[]} tallies
 * @property {Certificate[]} certificates
 * @property {Record<string, number> | null} scores
 * @property {PreQuery[]} queries the answers that its leader has had
 * @property {CommitteeBlock[]} blocks its own
 */

/**
 * @typedef {Pick<Block, "round" | "tick" | "hash" | "transactions" | "cross_shard" | "rejected" | "early" | "set_aside"
 *   | "reputation" | "balances" | "fined">} Point
 */

/**
 * @typedef {object} Journey a payment's way so far
 * @property {Payment[]} steps
 * @property {boolean} early whether a committee's own block took it
 * @property {Record<number, string>} decisions the latest of each committee that has voted on it
 */

export const ROUNDS_KEPT = 200;
const ALARMS_KEPT = 5;
const PAYMENTS_KEPT = 12;
const EVICTIONS_KEPT = 1000;

/** @template Item @param {Item[]} list @param {Item} item @param {number} most */
function pushBounded(list, item, most) {
  list.push(item);
  if (list.length > most) list.shift();
}

export class Network {
  /** @type {Started | null} */ settings = null;
  /** @type {Protocol} */
  protocol = { reselection: true, confirm_wait: true, leaders: "reputation", pre_query: false, parallel_blocks: false };
  seq = -1;
  round = 0;
  tick = 0;
  phase = "";
  /** When each phase of this round began. @type {Map<string, number>} */ phaseTicks = new Map();
  /** @type {Peer[]} */ nodes = [];
  /** @type {number[]} */ referees = [];
  /** @type {Committee[]} */ committees = [];
  /** Whether sortition has placed anyone yet in this round. */ sorted = false;
  /** Changes whenever a node changes its seat. */ seating = 0;
  /** @type {CrossShard[]} */ crossShard = [];
  /** @type {Point[]} */ blocks = [];
  /** @type {{ round: number, tick: number }[]} */ openings = [];
  /** @type {Story[]} */ stories = [];
  /** @type {Pick<Eviction, "round" | "tick" | "leader">[]} */ evictions = [];
  /** The latest alarms of each promise or assumption. @type {Map<string, Alarm[]>} */ alarms = new Map();
  /** This round's first broken promise, or else its first broken assumption. @type {Alarm | null} */ alarm = null;
  /** @type {Map<string, Journey>} */ payments = new Map();
  /** Each node and kind of the faults that were given by hand. @type {Set<string>} */ given = new Set();
  /** How many nodes are hostile. */ hostile = 0;
  /** The most that have been hostile at once, and the last round in which they were. */
  mostHostile = { nodes: 0, round: 0 };
  /** The tick of a signal from outside, from which the past cannot be rebuilt. @type {number | null} */
  disturbedAt = null;
  /** @type {string | null} */ stalled = null;
  /** @type {Finished | null} */ finished = null;

  /** The network of an excerpt, up to and including a tick. @param {Excerpt} excerpt */
  static from(excerpt, tick = Infinity) {
    const network = new Network();
    for (const event of excerpt.history) network.apply(event);
    for (const event of excerpt.events) if (event.tick <= tick) network.apply(event);
    return network;
  }

  /** The node of that number; a joiner is added when first named. @param {number} id */
  node(id) {
    while (this.nodes.length <= id) {
      this.nodes.push(new Peer(this.nodes.length));
      this.seating++;
    }
    return this.nodes[id];
  }

  /** @param {number} id @param {"reputation" | "balances"} measure */
  standing(id, measure = "reputation") {
    return this.blocks.at(-1)?.[measure][id] ?? 0;
  }

  /** @param {number} committee */
  membersOf(committee) {
    return this.nodes.filter((node) => node.committee === committee);
  }

  /** @param {LogEvent} event */
  apply(event) {
    this.seq = event.seq;
    this.tick = Math.max(this.tick, event.tick);
    followStory(this, event);
    switch (event.type) {
      case "started":
        return this.#start(event);
      case "spawned":
        return void Object.assign(this.node(event.node), { pid: event.pid, port: event.port });
      case "round":
        return this.#openRound(event);
      case "phase":
        return this.#beginPhase(event.phase, event.tick);
      case "joined":
        return this.#join(event.node, event.committee);
      case "committee":
        return this.#agree(event);
      case "tally":
        return this.#count(event);
      case "certificate":
        return void this.committees[event.committee]?.certificates.push(event);
      case "scores":
        return void Object.assign(this.committees[event.committee] ?? {}, { scores: event.scores });
      case "cross_shard":
        return void this.crossShard.push(event);
      case "pre_query":
        return void this.committees[event.committee]?.queries.push(event);
      case "committee_block":
        return void this.committees[event.committee]?.blocks.push(event);
      case "fault":
      case "healed":
      case "deviation":
        return this.#noteFault(event);
      case "left":
        return this.node(event.node).leave(event.round, event.tick);
      case "eviction":
        return this.#evict(event);
      case "block":
        return this.#addBlock(event);
      case "stalled":
        return void (this.stalled = event.reason);
      case "payment":
        return this.#followPayment(event);
      case "violation":
      case "assumption_broken":
        return this.#raise(event);
      case "finished":
        return void (this.finished = event);
    }
  }

  /** @param {Started} event */
  #start(event) {
    this.settings = event;
    Object.assign(this.protocol, event.protocol);
    this.node(event.nodes - 1);
    event.capacity.forEach((capacity, id) => (this.node(id).capacity = capacity));
  }

  /** @param {Roster} event */
  #openRound(event) {
    Object.assign(this, { round: event.round, referees: event.referees, sorted: false, crossShard: [], alarm: null });
    this.#noteHostile();
    this.phaseTicks = new Map();
    this.#beginPhase("configuration", event.tick);
    pushBounded(this.openings, { round: event.round, tick: event.tick }, ROUNDS_KEPT);
    for (const node of this.nodes) Object.assign(node, { role: "none", committee: null, evicted: false });
    for (const id of event.referees) this.#seat(id, "referee", null);
    this.committees = event.leaders.map((leader, index) => {
      this.#seat(leader, "leader", index);
      for (const id of event.partial_sets[index]) this.#seat(id, "partial", index);
      const keyMembers = [leader, ...event.partial_sets[index]];
      return { leader, term: 0, keyMembers, tallies: [], certificates: [], scores: null, queries: [], blocks: [] };
    });
  }

  /** @param {string} phase @param {number} tick */
  #beginPhase(phase, tick) {
    this.phase = phase;
    if (!this.phaseTicks.has(phase)) this.phaseTicks.set(phase, tick);
  }

  /** @param {number} id @param {Peer["role"]} role @param {number | null} committee */
  #seat(id, role, committee) {
    const node = Object.assign(this.node(id), { role, committee });
    this.seating++;
    if (role === "member" || role === "none") return;
    const seat = { leader: "Led committee", partial: "In partial set", referee: "Referee" }[role];
    node.remember(this.round, committee === null ? seat : `${seat} ${committee}`);
  }

  /** @param {number} id @param {number} committee */
  #join(id, committee) {
    if (this.node(id).role !== "none") return;
    this.sorted = true;
    this.#seat(id, "member", committee);
  }

  /** @param {MemberList} event */
  #agree({ committee, members }) {
    const agreed = new Set(members);
    for (const id of members) this.#join(id, committee);
    for (const node of this.membersOf(committee)) {
      if (node.role === "member" && !node.evicted && !agreed.has(node.id)) this.#seat(node.id, "none", null);
    }
  }

  /** @param {Fault | Healed | Deviation} event */
  #noteFault(event) {
    const node = this.node(event.node);
    const was = node.hostile;
    if (event.type === "fault" && event.source === "live") this.given.add(`${event.node} ${event.kind}`);
    if (event.type === "fault" && event.source === "outside") this.disturbedAt ??= event.tick;
    node.noteFault(event);
    this.hostile += Number(node.hostile) - Number(was);
    this.#noteHostile();
  }

  #noteHostile() {
    if (this.hostile >= this.mostHostile.nodes) this.mostHostile = { nodes: this.hostile, round: this.round };
  }

  /** @param {Tally} tally */
  #count(tally) {
    this.committees[tally.committee]?.tallies.push(tally);
    for (const [id, { decisions }] of this.payments) {
      const place = tally.transactions.indexOf(id);
      if (place >= 0) decisions[tally.committee] = tally.decision[place];
    }
  }

  /** @param {Eviction} event */
  #evict({ round, tick, leader, successor, charge, term, committee: index }) {
    pushBounded(this.evictions, { round, tick, leader }, EVICTIONS_KEPT);
    this.node(leader).remember(round, `Evicted for ${offence(charge)}`);
    const committee = this.committees[index];
    if (!committee || round !== this.round) return;
    this.node(leader).evicted = true;
    this.#seat(leader, "member", index);
    Object.assign(committee, { leader: successor, term: term + 1 });
    if (successor !== null) this.#seat(successor, "leader", index);
  }

  /** @param {Block} event */
  #addBlock({
    round,
    tick,
    hash,
    transactions,
    cross_shard,
    rejected,
    reputation,
    balances,
    early,
    set_aside,
    fined = [],
  }) {
    this.stalled = null;
    const counts = { transactions, cross_shard, rejected, early, set_aside };
    pushBounded(this.blocks, { round, tick, hash, reputation, balances, fined, ...counts }, ROUNDS_KEPT);
    for (const id of fined) this.node(id).remember(round, "Fined for a lie");
  }

  /** @param {Payment} event */
  #followPayment(event) {
    const { steps = [], decisions = {} } = this.payments.get(event.id) ?? {};
    const early = event.status === "committed" && this.blocks.at(-1)?.round !== event.round;
    const earlier = steps.filter(({ status }) => status !== event.status);
    this.payments.set(event.id, { steps: [...earlier, event], early, decisions });
    if (this.payments.size > PAYMENTS_KEPT) this.payments.delete([...this.payments.keys()][0]);
  }

  /** @param {Alarm} event */
  #raise(event) {
    const alarms = this.alarms.get(event.name) ?? [];
    pushBounded(alarms, event, ALARMS_KEPT);
    this.alarms.set(event.name, alarms);
    if (!this.alarm || (event.type === "violation" && this.alarm.type !== "violation")) this.alarm = event;
  }
}
