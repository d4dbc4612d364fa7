// Steps through time, one after another, so that a key pressed during a step counts too.

import { count, spaced, whole } from "../format.js";
import { ask } from "./api.js";

/** @import { App } from "../app.js" */
/** @import { Stride } from "./timeline.js" */

const MOST_WAITING = 64;
/** A run to the next eviction gives up after so many rounds. */
const PATIENCE_ROUNDS = 5;

export class Steps {
  /** What the network is running to, if that may take a while. @type {string | null} */ goal = null;
  /** The one under way, and those that wait. @type {(() => unknown)[]} */ #queue = [];

  /** @param {App} app */
  constructor(app) {
    this.app = app;
  }

  get busy() {
    return this.#queue.length > 0;
  }

  /** @param {() => unknown} step */
  async add(step) {
    if (this.#queue.length >= MOST_WAITING || this.#queue.push(step) > 1) return;
    while (this.busy) {
      try {
        await this.#queue[0]();
      } catch (error) {
        this.cancel();
        this.app.tell(error);
      }
      this.goal = null;
      this.#queue.shift();
      this.app.changed();
    }
  }

  /** Forgets the steps that have not begun. */
  cancel() {
    this.#queue.splice(1);
  }

  /**
   * Gives a command that sets the network going, and waits until the page shows where it stopped.
   * @param {object} command @param {() => unknown} [watch] called with each piece of news meanwhile
   */
  async run(command, watch) {
    const { live } = this.app;
    await ask("commands", command);
    for (;;) {
      const news = live.news();
      // The feed may not have told of the step's start yet.
      const state = live.clock.stepping ? null : await ask("state");
      const sameBeat = JSON.stringify(state?.lesson) === JSON.stringify(live.clock.lesson);
      if (state && !state.stepping && state.tick <= live.clock.tick && sameBeat) return;
      await watch?.();
      await news;
    }
  }

  /** Runs the network on. @param {Stride} stride */
  forward(stride) {
    return stride === "eviction" ? this.#findEviction() : this.run({ type: "step", to: stride });
  }

  /** Runs the network to the next event that matches a pattern, or else takes the page to it. @param {string} pattern */
  async runTo(pattern) {
    const { app } = this;
    const query = new URLSearchParams({ pattern, after: String(app.lastTick) });
    // This also refuses a pattern that cannot be read, while its dialog is still open.
    let { event } = await ask(`find?${query}`);
    const what = spaced(pattern.match(/\w+/g)?.find((word) => word !== "type") ?? "event");
    if (app.drives) {
      app.show({ detail: null, story: null });
      this.goal = what;
      await this.run({ type: "step", until: pattern });
      ({ event } = await ask(`find?${query}`));
      if (!event && !this.#cannotGoOn()) return;
    }
    if (!event) throw new Error(`${this.#cannotGoOn() ?? "so far the run has gone on"} without another ${what}`);
    app.show({ detail: null, story: null });
    if (!app.drives) await app.seek(event.tick);
    app.tell(`the next ${what}, in tick ${whole(event.tick)}`);
  }

  /** Runs the network to the next tick in which a node refuses a message, and lists those. */
  async runToRefusal() {
    this.app.show({ detail: null });
    this.goal = "refused message";
    await this.run({ type: "step", to: "refused" });
    this.app.show({ detail: "mail:refused" });
  }

  #cannotGoOn() {
    const { finished, stalled } = this.app.live.network;
    return finished ? "the run has ended" : stalled ? "the chain has stalled" : null;
  }

  async #findEviction() {
    const { live } = this.app;
    if (!live.network.protocol.reselection) throw new Error("in this run, no leader is ever evicted");
    const latest = () => live.network.evictions.at(-1)?.tick;
    const [known, first] = [latest(), live.network.round];
    const isFar = () => live.network.round > first + PATIENCE_ROUNDS;
    this.goal = "eviction";
    await this.run({ type: "step", to: "eviction" }, () => isFar() && ask("commands", { type: "pause" }));
    if (latest() !== known) return;
    if (live.network.finished) throw new Error("the run ended without another eviction");
    if (live.network.stalled) throw new Error("the chain has stalled, and no leader was evicted");
    if (!isFar()) return;
    const rounds = count(live.network.round - first, "round");
    throw new Error(`no leader was evicted in ${rounds}. Give one a fault, or press N to look further`);
  }
}
