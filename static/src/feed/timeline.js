// The past: holds one round from the server, and moves through it without touching the running network.

import { Network } from "../model/network.js";
import { costsTheSeat } from "../model/stories.js";
import { ask } from "./api.js";

/** @import { Excerpt, LogEvent, Traffic } from "../types.js" */
/** @import { Connection } from "./connection.js" */

/** @typedef {"tick" | "highlight" | "phase" | "round" | "eviction"} Stride */
/**
 * @typedef {Excerpt & { first: number, last: number, until: number | null, traffic: Map<number, Traffic>,
 *   trafficUntil: number }} Round
 */

const STORY_STEPS = [
  "fault",
  "witness",
  "accusation",
  "impeachment",
  "eviction",
  "block",
  "violation",
  "assumption_broken",
];
/** @param {LogEvent} event */
const isStory = (event) => STORY_STEPS.includes(event.type) || (event.type === "deviation" && costsTheSeat(event.kind));
/** @type {Record<Stride, (event: LogEvent) => boolean>} */
const STOPS_AT = {
  tick: () => true,
  highlight: (event) => ["phase", "round", "committee_block"].includes(event.type) || isStory(event),
  phase: ({ type }) => type === "phase" || type === "round",
  round: ({ type }) => type === "round",
  eviction: ({ type }) => type === "eviction",
};
const DWELL_MS = { story: 1600, phase: 900, traffic: 240, quiet: 450 };

export class Timeline {
  /** The network at `tick`, or null while the page follows the present. @type {Network | null} */ network = null;
  tick = 0;
  playing = false;
  /** @type {number | "max"} */ speed = 1;
  /** @type {Round | null} */ #round = null;
  /** Counts moves, so that a slow answer cannot undo a later one. */ #moves = 0;
  /** @type {Promise<unknown>} */ #loading = Promise.resolve();
  #timer = 0;

  /** @param {Connection} live @param {{ changed: () => void, failed: (error: unknown) => void }} listener */
  constructor(live, listener) {
    this.live = live;
    this.listener = listener;
  }

  get traffic() {
    return this.#round?.traffic.get(this.tick) ?? null;
  }

  get now() {
    return this.network ? this.tick : this.live.clock.tick;
  }

  /** Returns to the present. */
  leave() {
    this.#moves++;
    this.pause();
    this.network = this.#round = null;
  }

  /** @param {number} tick */
  seek(tick) {
    return this.#move(async () => tick);
  }

  /** @param {Stride} stride @param {1 | -1} direction */
  step(stride, direction) {
    return this.#move(() => this.#neighbour(stride, direction));
  }

  pause() {
    this.playing = false;
    clearTimeout(this.#timer);
    this.listener.changed();
  }

  async play() {
    this.playing = true;
    await (this.network ? this.step("tick", 1) : this.seek(0));
    clearTimeout(this.#timer);
    if (this.playing) this.#timer = setTimeout(() => this.play(), this.#dwell());
  }

  #dwell() {
    const events = this.#round?.events.filter((event) => event.tick === this.tick) ?? [];
    const usual = this.traffic ? DWELL_MS.traffic : DWELL_MS.quiet;
    const lingering = events.some(STOPS_AT.phase) ? DWELL_MS.phase : usual;
    const dwell = events.some(isStory) ? DWELL_MS.story : lingering;
    return this.speed === "max" ? 0 : dwell / this.speed;
  }

  /** @param {() => Promise<number>} choose */
  async #move(choose) {
    const move = ++this.#moves;
    try {
      // One request at a time: a drag along the slider skips the rounds that it has already left.
      await this.#loading;
      if (move !== this.#moves) return;
      const arriving = this.#arrive(choose, move);
      this.#loading = arriving.catch(() => {});
      await arriving;
    } catch (error) {
      this.pause();
      this.listener.failed(error);
    }
    this.listener.changed();
  }

  /** @param {() => Promise<number>} choose @param {number} move */
  async #arrive(choose, move) {
    const tick = Math.max(this.live.firstTick, await choose());
    if (tick >= this.live.clock.tick) return move === this.#moves && this.leave();
    const round = await this.#load(tick);
    if (move === this.#moves) [this.tick, this.network] = [tick, Network.from(round, tick)];
  }

  /** @param {number} tick @returns {Promise<Round>} */
  async #load(tick) {
    const held = this.#round;
    if (held?.run === this.live.run && held.first <= tick && tick <= held.last) return held;
    const present = this.live.clock.tick;
    const excerpt = await ask(`past?tick=${tick}`);
    const first = Math.min(tick, excerpt.events[0]?.tick ?? 0);
    const last = excerpt.until === null ? present : excerpt.until - 1;
    const round = { ...excerpt, first, last, traffic: new Map(), trafficUntil: -1 };
    await this.#addTraffic(round);
    return (this.#round = round);
  }

  /** Asks for those messages of the round in view that the server has found since it was loaded. */
  async fetchTraffic() {
    if (this.#round) await this.#addTraffic(this.#round).then(this.listener.changed, this.listener.failed);
  }

  /** @param {Round} round */
  async #addTraffic(round) {
    const last = this.live.mode === "replay" ? Math.min(round.last, this.live.trafficUntil) : round.last;
    const first = Math.max(round.first, round.trafficUntil + 1);
    if (first > last) return;
    round.trafficUntil = last;
    /** @type {{ ticks: Traffic[] }} */
    const { ticks } = await ask(`traffic?from=${first}&to=${last}`);
    for (const sent of ticks) round.traffic.set(sent.tick, sent);
  }

  /** The nearest tick in a direction at which a stride stops. @param {Stride} stride @param {1 | -1} direction */
  async #neighbour(stride, direction) {
    const { now } = this;
    const nearest = (/** @type {number[]} */ ticks) =>
      direction * Math.min(...ticks.map((tick) => direction * tick).filter((tick) => tick > direction * now));
    if (stride === "eviction") {
      const tick = nearest(this.live.network.evictions.map((eviction) => eviction.tick));
      if (!Number.isFinite(tick)) throw new Error("no leader has been evicted after this moment");
      return tick;
    }
    const beside = Math.min(Math.max(this.live.firstTick, now + direction), this.live.clock.tick);
    const round = await this.#load(beside);
    const stops = new Set(round.events.filter(STOPS_AT[stride]).map(({ tick }) => tick));
    if (stride === "tick") for (const tick of round.traffic.keys()) stops.add(tick);
    return nearest([...stops, round.first, round.until ?? Infinity]);
  }
}
