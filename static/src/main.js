// Wires the page together. Nothing is drawn unless something has changed or is in motion.

import { App } from "./app.js";
import { wakeDebugger } from "./details/inside.js";
import { takeToken } from "./feed/api.js";
import { listenToKeys } from "./keys.js";
import { closeMenuOnPress, listenToPointer } from "./pointer.js";
import { Screen } from "./screen.js";
import { prefersDark } from "./theme.js";

let [changed, scheduled] = [false, false];

function schedule() {
  if (!scheduled) requestAnimationFrame(drawFrame);
  scheduled = true;
}

/** @param {number} now */
function drawFrame(now) {
  const everything = changed;
  changed = scheduled = false;
  if (everything) {
    app.lesson.follow();
    app.hold.keep(app);
    wakeDebugger(app);
    app.updateAddress();
  }
  if (everything ? screen.draw(app, now) : screen.animate(app, now)) schedule();
}

takeToken();
export const screen = new Screen();
export const app = new App(() => {
  changed = true;
  schedule();
});

for (const picture of [screen.map, screen.curves]) {
  const stage = /** @type {HTMLElement} */ (picture.surface.canvas.parentElement);
  listenToPointer(app, stage, picture);
  new ResizeObserver(app.changed).observe(stage);
}
closeMenuOnPress(app);
listenToKeys(app);
prefersDark.addEventListener("change", app.changed);
addEventListener("hashchange", () => {
  takeToken();
  app.learnRights();
  app.followAddress();
});
app.learnRights().then(() => app.live.open());
