// Steps through time, one after another, so that a key pressed during a step counts too.

import { count } from "../format.js";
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
