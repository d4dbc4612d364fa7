// Follows the presenter through a lesson. The server says which beat is shown; this page goes to its moment.

import { termsIn } from "../terms.js";

/** @import { App } from "../app.js" */
/** @import { Network } from "../model/network.js" */
/** @import { Peer } from "../model/nodes.js" */
/** @import { Beat } from "../types.js" */

const TERMS_AT_ONCE = 2;

export class Lesson {
  /** Whether the page has come to the beat's moment. */ arrived = false;
  /** The run and beat that it last went to. */ #followed = "";
  /** The beat in which each term was explained. @type {Map<string, number>} */ #explained = new Map();

  /** @param {App} app */
  constructor(app) {
    this.app = app;
  }

  /** The beat on the screen, unless there is no lesson or the viewer has stepped out of it. @returns {Beat | null} */
  get beat() {
    return (!this.app.view.exploring && this.app.live.clock.lesson) || null;
  }

  /** Whether the page shows another moment than the beat's. A command is stamped with the tick after. */
  get away() {
    const ahead = this.app.timeline.now - (this.beat?.tick ?? this.app.timeline.now);
    return !this.arrived || this.app.moving || ahead < 0 || ahead > 1;
  }

  /** The view that fills the screen. */
  get view() {
    return (!this.away && this.beat?.show) || "map";
  }

  /** Called before the page is drawn. */
  follow() {
    const { app, beat } = this;
    const tick = app.live.clock.stepping ? null : (beat?.tick ?? null);
    const wanted = beat ? `${app.live.run} ${beat.beat} ${tick}` : "";
    if (wanted === this.#followed) return;
    if (!wanted.startsWith(this.#followed.split(" ")[0])) this.#explained.clear();
    this.#followed = wanted;
    if (!beat) return;
    Object.assign(app.view, { node: null, detail: null });
    this.arrived = tick === null || tick >= app.live.clock.tick;
    if (this.arrived) return app.returnToLive();
    app.timeline.pause();
    app.timeline.seek(tick ?? 0).then(() => (this.arrived ||= wanted === this.#followed));
  }

  /** @param {"next" | "back"} to */
  turn(to) {
    const { app } = this;
    if (!app.mayCommand) return app.tell("the presenter turns the pages. Choose Explore to look around meanwhile");
    app.steps.add(() => app.steps.run({ type: "beat", to }));
  }

  /** The terms that this beat is the first to use, as many as there is room for. */
  terms() {
    const { beat = 0, say, ask, answer } = this.beat ?? {};
    const fresh = termsIn([say, ask, answer].join(" ")).filter(
      ({ word }) => (this.#explained.get(word) ?? beat) >= beat,
    );
    const shown = fresh.slice(0, TERMS_AT_ONCE);
    for (const { word } of shown) this.#explained.set(word, beat);
    return shown;
  }

  /** The nodes that the beat points at. @param {Network} network */
  pointed({ nodes }) {
    const points = (!this.away && this.beat?.point) || [];
    return nodes.filter((node) => points.some((point) => isMeant(node, point))).map(({ id }) => id);
  }
}

/** @param {Peer} node @param {string} point */
function isMeant(node, point) {
  const [what, which = "*"] = point.split(":");
  if (what === "node") return node.id === Number(which);
  if (what === "hostile" || what === "down") return node[what];
  return (what === "committee" || what === node.role) && (which === "*" || node.committee === Number(which));
}
