// Draws the whole page from the app's state.

import { renderDialog } from "./details/dialog.js";
import { byId, render } from "./dom.js";
import { Curves } from "./draw/curves.js";
import { NetworkMap } from "./draw/map.js";
import { readPalette } from "./draw/palette.js";
import { beatBar } from "./lesson/beat.js";
import { exhibit } from "./lesson/exhibit.js";
import { applyTheme, prefersStill } from "./theme.js";
import { header, round } from "./views/header.js";
import { health } from "./views/health.js";
import { floating } from "./views/inspector.js";
import { legend, mapLabels, networkHead, reputationHead } from "./views/network.js";
import { openCard, side } from "./views/side.js";
import { cast } from "./views/story.js";
import { transport } from "./views/transport.js";

/** @import { App } from "./app.js" */

/** Each view, by the id of the element that it fills. */
const VIEWS = {
  header,
  round,
  "network-head": networkHead,
  legend,
  side,
  "reputation-head": reputationHead,
  health,
  transport,
  floating,
  exhibit,
  beat: beatBar,
};
/** In a lesson the canvases are drawn with a rem this much larger, and no smaller than on a 720p projector. */
const LESSON = { scale: 1.5, least: 24 };

const canvas = (/** @type {string} */ id) => /** @type {HTMLCanvasElement} */ (byId(id));

export class Screen {
  map = new NetworkMap(canvas("map"));
  curves = new Curves(canvas("curves"), canvas("marked-curves"));
  #palette = readPalette();
  #paletteFor = "";

  /** Draws everything. Returns whether the map is still in motion. @param {App} app @param {number} now */
  draw(app, now) {
    const teaching = app.lesson.beat !== null;
    const looks = `${applyTheme()} ${innerWidth} ${innerHeight} ${teaching}`;
    if (looks !== this.#paletteFor) {
      [this.#paletteFor, this.#palette] = [looks, readPalette()];
      if (teaching && innerWidth >= 900) this.#palette.rem = Math.max(LESSON.least, LESSON.scale * this.#palette.rem);
    }
    if (teaching) document.body.dataset.lesson = app.lesson.view;
    else delete document.body.dataset.lesson;
    document.body.classList.toggle("large-curves", !teaching && app.view.large === "curves");
    // The canvases go first: measuring them after the views had changed would force a layout.
    this.curves.draw({ ...this.#scene(app), measure: app.view.measure, fitted: teaching });
    const moving = this.animate(app, now);
    for (const [id, view] of Object.entries(VIEWS)) render(byId(id), view(app));
    render(byId("map-labels"), mapLabels(app, this.map.layout));
    renderDialog(app, /** @type {HTMLDialogElement} */ (byId("detail")));
    render(byId("toast"), app.toast);
    byId("toast").togglePopover?.(app.toast !== null);
    document.body.classList.toggle("stale", app.live.status === "stale");
    document.title = [app.network.settings?.name, "cycledger"].filter(Boolean).join(" · ");
    return moving;
  }

  /** Draws the map alone. @param {App} app @param {number} now */
  animate(app, now) {
    return this.map.draw({ ...this.#scene(app), traffic: app.traffic, still: prefersStill.matches }, now);
  }

  /** @param {App} app */
  #scene(app) {
    const { network, view, hover } = app;
    const story = openCard(app);
    const marked = [view.node, hover?.node ?? null].filter((node) => node !== null);
    return {
      network,
      palette: this.#palette,
      marked: marked.filter((node) => node < network.nodes.length),
      pointed: app.lesson.pointed(network),
      named: story && !(story.over && app.lesson.beat) ? cast(story) : [],
    };
  }
}
