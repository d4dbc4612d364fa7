// A dialog about a committee stays with the round in which it was opened: when the network moves on, the page
// stays behind until the dialog closes.

/** @import { App } from "../app.js" */

const ABOUT_A_ROUND = /^(votes|messages):/;

export class RoundHold {
  /** @type {number | null} */ round = null;
  /** Whether it is this hold, and not the viewer, that has left the present. */ #stayedBehind = false;
  #seeking = false;

  /** Lets the viewer's own move through time choose another round. */
  release() {
    [this.round, this.#stayedBehind] = [null, false];
  }

  /** Called before the page is drawn. @param {App} app */
  keep({ view, trail, network, live, timeline, inPast }) {
    if (![view.detail ?? "", ...trail].some((detail) => ABOUT_A_ROUND.test(detail))) {
      if (this.#stayedBehind) timeline.leave();
      return this.release();
    }
    const held = (this.round = Math.min(this.round ?? Infinity, network.round) || null);
    if (held === null || held === network.round || this.#seeking) return;
    const next = live.network.openings.find(({ round }) => round === held + 1);
    if (!next) return this.release();
    // Events run ahead of the clock, and the timeline cannot leave a present that the clock has not passed.
    if (live.clock.tick < next.tick) return;
    this.#stayedBehind ||= !inPast;
    this.#seeking = true;
    timeline.pause();
    timeline.seek(next.tick - 1).then(() => {
      this.#seeking = false;
      if (timeline.network?.round !== held) this.release();
    });
  }
}
